"""The verdict, and the warnings that explain it."""

from collections.abc import Sequence

import numpy as np

from ..core import Fit, Unknowns, split_unknowns
from ..geometry import Array
from ..result import Verdict
from .geometry_words import describe, is_straight, listed
from .uncertainty import Uncertainty

WEAK = 10  # a sigma of more than this many times one plot's noise


def misfit(fit: Fit, faults: Sequence[str], solver: str, cause: str | None) -> list[str]:
    """Warnings if nothing fits: residuals beyond any plausible noise, or a solver's `faults`.

    cause: what to say in place of general advice, if the solver found none.
    """
    network, noise, names = fit.model.network, fit.noise, fit.model.problem.sensors.names
    least = np.where(network.is_angle, np.radians(0.5), 0.02 * network.scales.reach)
    limit = np.where(network.stated > 0, np.maximum(5 * network.stated, least), 4 * least)
    bad = np.zeros(len(names), bool)
    for s, slot in np.argwhere(((noise.measured > limit) & (noise.freedom > 1))[: len(names)]):
        bad[s] |= noise.measured[s, slot] > 10 * least[s, slot] or not _is_white(fit, s, slot)
    share = fit.residuals.share
    if not (faults or bad.any() or share > 0.4):
        return []
    symptom = "the input seems to hold a mistake"
    if bad.any():
        symptom = f"the residuals of {listed(np.array(names)[bad])} are far above any likely noise"
    elif share > 0.4:
        symptom = f"{share:.0%} of the plots are outliers"
    advice = (
        "Check the sites, the units, the clocks, and that azimuth runs clockwise and elevation up."
    ) + " For a large misalignment, use the ml solver." * (solver != "ml")
    advice += " Check --surface: it is a height, so up is positive." * (
        network.problem.settings.surface is not None
    )
    advice += (
        " A platform's yaw runs clockwise from north, its pitch is nose up, and its roll right "
        "side down."
    ) * (network.problem.platforms is not None)
    return [f"Nothing fits: {symptom}. Do not use these angles.", *(faults or [cause or advice])]


def _is_white(fit: Fit, sensor: int, slot: int) -> bool:
    """Whether residuals are unrelated along each track, as noise is and a wrong model is not."""
    data = fit.model.data
    own = np.flatnonzero((data.source == sensor) & ~fit.rejected & (data.weight[:, slot] > 0))
    follows, signs = np.diff(data.target[own]) == 0, np.sign(fit.found.residual[own, slot])
    return bool(follows.sum() >= 30 and (signs[1:] * signs[:-1])[follows].mean() < 0.35)


def judge_geometry(fit: Fit, spread: Uncertainty) -> tuple[Verdict, list[str]]:
    """`undetermined` if a combination is free, `weak` if a sigma is large."""
    unknowns, problem = spread.unknowns, fit.model.problem
    verdict: Verdict = "determined"
    warnings: list[str] = []
    if spread.subspaces.free.size:
        verdict, warnings = "undetermined", describe(fit, unknowns, spread.subspaces.free, "free")
    elif (excess := spread.own / _one_plot(fit, unknowns)).max(initial=0) > WEAK:
        verdict, warnings = "weak", _weakness(fit, spread, excess)
    elif warnings := _left_open(fit, spread):
        verdict = "weak"
    if verdict != "undetermined" and unknowns.prior.any():
        alone = split_unknowns(fit, unknowns, priors=False)
        if alone.free.size:
            warnings += describe(
                fit, unknowns, alone.free, "free in the data, and set by the prior alone"
            )

    if _rests_on_motion(fit):
        verdict = at_best_weak(verdict)
        warnings.append(
            "Most targets have just two plots, at different times, so their motion is unknown. The "
            "answer holds only if they moved every which way. Record two scans or more."
        )

    bearings_only = set(problem.kinds) <= {"2d", "azimuth"} and problem.used_reference is None
    bearings_only &= problem.platforms is None and problem.settings.surface is None
    if (bearings_only or verdict != "determined") and is_straight(_places(fit)):
        verdict = at_best_weak(verdict)
        warnings.append(
            "The targets lie on one straight track, which leaves the sensors' rotations poorly "
            "determined. Record a target that turns, or a second one elsewhere."
        )
    return verdict, warnings


def at_best_weak(verdict: Verdict) -> Verdict:
    """`verdict`, unless that is `determined`."""
    return "weak" if verdict == "determined" else verdict


def _rests_on_motion(fit: Fit) -> bool:
    """Whether the prior on the targets' speeds, and not their plots, ties the sensors together."""
    model, network = fit.model, fit.model.network
    if not model.tracks.degree or np.isfinite(model.problem.timeline.periods).any():
        return False
    if model.problem.still[model.data.target].mean() > 0.5:
        return False
    data, starts = model.data, model.data.first[:-1]
    spare = np.add.reduceat(np.count_nonzero(data.weight, axis=1), starts) - 6
    span = np.maximum.reduceat(data.elapsed, starts) - np.minimum.reduceat(data.elapsed, starts)
    assert fit.setup.smoothness is not None
    moved = np.sqrt(fit.setup.smoothness.usual[1, 0]) * np.quantile(span, 0.9) / 2
    return bool(
        spare.clip(0).sum() < 10 * len(model.unknowns)
        and moved > fit.setup.noise.blur[: network.sensors].min()
    )


def _places(fit: Fit) -> Array:
    """Some of the places where the targets were."""
    if fit.model.tracks.degree:
        points = fit.positions()[~fit.rejected]
    else:
        points = fit.found.tracks[np.logical_or.reduceat(~fit.rejected, fit.model.data.first[:-1])]
    return points[:: len(points) // 2000 + 1]


def _one_plot(fit: Fit, unknowns: Unknowns) -> Array:
    """For each unknown, its sigma from one plot of a known target."""
    direct = fit.normal.within(unknowns).direct
    general = np.sqrt(fit.model.plots_behind(unknowns).clip(1) / direct.clip(1e-300))
    return np.where(unknowns.is_angle, fit.setup.noise.angular[unknowns.sensor], general)


def _left_open(fit: Fit, spread: Uncertainty) -> list[str]:
    """If the weighed blocks leave an angle as unsure as that of an uncalibrated sensor."""
    unknowns = spread.unknowns
    limit = np.maximum(unknowns.typical, WEAK * fit.setup.noise.angular[unknowns.sensor])
    unsure = unknowns.sensor[unknowns.is_angle & (spread.sigma > limit)]
    if not len(unsure):
        return []
    names = np.array(fit.model.problem.sensors.names)[np.unique(unsure)]
    return [
        f"The angles of {listed(names)} cannot be told from other biases, such as errors in the "
        "sites. Add a reference, or name in --estimate only what may be wrong."
    ]


def _weakness(fit: Fit, spread: Uncertainty, excess: Array) -> list[str]:
    unknowns, worst = spread.unknowns, int(np.argmax(excess))
    whose = f" of {fit.model.problem.sensors.names[unknowns.sensor[worst]]}" * int(
        unknowns.sensor[worst] >= 0
    )
    warnings = [
        f"The sigma of the {unknowns.label(worst)}{whose} is {excess[worst]:.0f} times its noise."
    ]
    if abs(spread.shortfall[worst]) > 0.8 * spread.own[worst]:
        return [f"{warnings[0]} The data allows better than this answer; use the ml solver."]
    scale = spread.subspaces.scale
    direction = spread.covariance[:, worst] / scale
    direction /= np.linalg.norm(direction)
    return warnings + describe(fit, unknowns, direction[:, None], "weakly determined")
