"""What a plan found. `Plan.to_dict()` is the JSON of the command line."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from ..result import Sigmas, Verdict


class _Forecast(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class PlannedSensor(_Forecast):
    """Sigmas are about its z, y and x, as in a result. plots: those that would be of use.

    auto_sigma_deg: with `--estimate auto` added, on sensors that have no further bias.
    """

    name: str
    kind: str | None
    plots: int
    sigma_deg: Sigmas
    auto_sigma_deg: Sigmas


class Weakest(_Forecast):
    """The angle with the largest sigma; that is None if the angle is free."""

    sensor: str
    angle: str
    sigma_deg: float | None


class Remedy(_Forecast):
    """A change to the plan. gain: the largest sigma of an angle without it, over that with it."""

    kind: str
    action: str
    verdict: Verdict
    worst_sigma_deg: float | None
    gain: float | None


class Plan(_Forecast):
    """The forecast for one flight, and its `remedies`, the best first.

    auto_cost: the largest sigma of an angle with `--estimate auto` added, over that as planned.
    """

    verdict: Verdict
    warnings: list[str]
    settings: dict[str, Any]
    sensors: list[PlannedSensor]
    weakest: Weakest | None
    auto_cost: float | None
    remedies: list[Remedy]

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return self.model_dump(mode="json")
