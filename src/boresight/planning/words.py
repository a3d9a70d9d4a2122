"""A plan as tables and sentences, for the terminal and the page."""

from typing import Any

from ..declared.blocks import ANGLES, AUTO
from ..display.listing import Listing, figure
from .records import Plan

_VERDICTS = {
    "determined": "this flight would determine every parameter that was asked for.",
    "weak": "this flight would leave some parameters poorly determined.",
    "undetermined": "this flight would not determine these parameters.",
}


def tables(plan: Plan) -> list[Listing]:
    """The sigmas, and the remedies."""
    sensors, remedies = plan.sensors, plan.remedies
    sigmas: dict[str, Any] = {
        "sensor": [sensor.name for sensor in sensors],
        "kind": [sensor.kind for sensor in sensors],
        "plots": [str(sensor.plots) for sensor in sensors],
    }
    for axis, angle in enumerate(ANGLES):
        sigmas[angle] = [_sigma(sensor.sigma_deg[axis], plan) for sensor in sensors]
    for axis, angle in enumerate(ANGLES if auto_cost(plan) else ()):
        sigmas[f"{angle}, auto"] = [_sigma(sensor.auto_sigma_deg[axis], plan) for sensor in sensors]
    changes: dict[str, Any] = {
        "remedy": [remedy.action for remedy in remedies],
        "verdict": [remedy.verdict for remedy in remedies],
        "largest sigma (°)": [figure(remedy.worst_sigma_deg, 2) or "?" for remedy in remedies],
        "gain": [remedy.gain and f"{figure(remedy.gain, 2)}×" for remedy in remedies],
    }
    both = [
        Listing.of("Predicted sigma (°) about the sensor's z, y and x", sigmas, words=2),
        Listing.of("What would help, the best first", changes, words=2),
    ]
    return [listing for listing in both if listing.rows]


def _sigma(sigma: float | None, plan: Plan) -> str:
    """Only an undetermined plan has angles that were asked for and have no sigma."""
    if sigma is None and plan.verdict == "undetermined":
        return "?"
    return figure(sigma, 2) if sigma else "held"


def auto_cost(plan: Plan) -> str | None:
    """What the solver's default would add, unless the plan has it already."""
    if plan.auto_cost is None or AUTO in plan.settings["estimate"]:
        return None
    return (
        "A run weighs further biases too, by default (--estimate auto). If there are none, that "
        f"makes the largest sigma about {plan.auto_cost:.1f} times as large. A real one costs more."
    )


def verdict(plan: Plan) -> str:
    """The verdict and the weakest angle."""
    text = f"{plan.verdict.capitalize()}: {_VERDICTS[plan.verdict]}"
    if (weakest := plan.weakest) is None:
        return text
    size = f"at ± {figure(weakest.sigma_deg, 2)}°" if weakest.sigma_deg else "which is free"
    return f"{text} The weakest angle is the {weakest.angle} of {weakest.sensor}, {size}."
