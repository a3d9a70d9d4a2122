"""The verdict, and the warnings that explain it."""

from collections.abc import Sequence

import numpy as np

from ..geometry import Array, angle_between, to_euler
from ..model import split_unknowns
from ..problem import ALTITUDE, AZIMUTH, CHANNELS, ELEVATION
from ..result import Verdict
from .geometry_words import describe, is_straight, listed
from .judged import UNITS, Judged
from .uncertainty import Uncertainty

WEAK = 10  # a sigma of more than this many times one plot's noise


def misfit(judged: Judged, faults: Sequence[str], solver: str) -> list[str]:
    """Warnings if nothing fits: residuals beyond any plausible noise, or a solver's `faults`."""
    model, noise, names = judged.model, judged.noise, judged.problem.sensors.names
    is_angle = np.isin(model.channels, (AZIMUTH, ELEVATION))
    least = np.where(is_angle, np.radians(0.5), 0.02 * model.reach)
    limit = np.where(np.isnan(model.stated), 4 * least, np.maximum(5 * model.stated, least))
    bad = np.zeros(len(names), bool)
    for s, slot in np.argwhere(((noise.measured > limit) & (noise.freedom > 1))[: len(names)]):
        bad[s] |= noise.measured[s, slot] > 10 * least[s, slot] or not _is_white(judged, s, slot)
    share = judged.fit.rejected.mean()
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
    return [f"Nothing fits: {symptom}. Do not use these angles.", *(faults or [advice])]


def _is_white(judged: Judged, sensor: int, slot: int) -> bool:
    """Whether residuals are unrelated along each track, as noise is and a wrong model is not."""
    fit = judged.fit
    own = np.flatnonzero((fit.source == sensor) & ~fit.rejected & (fit.weight[slot] > 0))
    own = own[np.argsort(fit.index[own])]
    follows = np.diff(judged.problem.plots.target[fit.index[own]]) == 0
    signs = np.sign(fit.residual[slot, own])
    return bool(follows.sum() >= 30 and (signs[1:] * signs[:-1])[follows].mean() < 0.35)


def judge_geometry(judged: Judged, spread: Uncertainty) -> tuple[Verdict, list[str]]:
    """`undetermined` if a combination is free, `weak` if a sigma is large."""
    model, unknowns, problem = judged.model, judged.model.unknowns, judged.problem
    verdict: Verdict = "determined"
    warnings: list[str] = []
    if spread.subspaces.free.size:
        verdict, warnings = "undetermined", describe(judged, spread.subspaces.free, "free")
    elif (excess := spread.sigma / _one_plot(judged)).max(initial=0) > WEAK:
        verdict, warnings = "weak", _weakness(judged, spread, excess)
    if verdict != "undetermined" and unknowns.prior.any():
        alone = split_unknowns(model, judged.calibration, judged.noise.sigma, judged.fit, False)
        if alone.free.size:
            warnings += describe(judged, alone.free, "free in the data, and set by the prior alone")

    if _rests_on_motion(judged):
        verdict = "weak" if verdict == "determined" else verdict
        warnings.append(
            "Most targets have just two plots, at different times, so their motion is unknown. The "
            "answer holds only if they moved every which way. Record two scans or more."
        )

    centres = judged.fit.centres(len(model.windows))
    centres = centres[:: len(centres) // 2000 + 1]
    bearings_only = set(problem.kinds) == {"2d"} and problem.used_reference is None
    if len(centres) > 4 and (bearings_only or verdict != "determined") and is_straight(centres):
        verdict = "weak" if verdict == "determined" else verdict
        warnings.append(
            "The targets lie on one straight track, which leaves the sensors' rotations poorly "
            "determined. Record a target that turns, or a second one elsewhere."
        )
    return verdict, warnings


def _rests_on_motion(judged: Judged) -> bool:
    """Whether the prior on the targets' speeds, and not their plots, ties the sensors together."""
    model, fit = judged.model, judged.fit
    if model.motion is None or model.motion.seen:
        return False
    blur = model.motion.speed * model.half_span / model.reach
    spare = np.maximum(
        np.concatenate([(p.chunk.weight > 0).sum(axis=(0, 1, 2)) for p in fit.chunks]) - 6, 0
    )
    return bool(
        spare.sum() < 10 * len(model.unknowns) and blur > np.nanmin(judged.noise.angular(model))
    )


def _one_plot(judged: Judged) -> Array:
    """For each unknown, its sigma from one plot of a known target."""
    model, unknowns, normal = judged.model, judged.model.unknowns, judged.fit.normal
    assert normal is not None
    plots = np.bincount(judged.fit.source, minlength=model.sources)[unknowns.sensor]
    general = np.sqrt(plots.clip(1) / normal.direct.clip(1e-300))
    return np.where(unknowns.column < 3, judged.noise.angular(model)[unknowns.sensor], general)


def _weakness(judged: Judged, spread: Uncertainty, excess: Array) -> list[str]:
    unknowns, worst = judged.model.unknowns, int(np.argmax(excess))
    name = judged.problem.sensors.names[unknowns.sensor[worst]]
    part = unknowns.parts[unknowns.column[worst]]
    warnings = [f"The sigma of the {part} of {name} is {excess[worst]:.0f} times its noise."]
    if abs(spread.shortfall[worst]) > 0.8 * spread.sigma[worst]:
        return [f"{warnings[0]} The data allows better than this answer; use the ml solver."]
    scale = spread.subspaces.scale
    direction = spread.covariance[:, worst] / scale
    direction /= np.linalg.norm(direction)
    return warnings + describe(judged, direction[:, None], "weakly determined")


def judge_noise(judged: Judged) -> list[str]:
    """Where the stated noise and the residuals clearly disagree."""
    model, noise, names = judged.model, judged.noise, judged.problem.sensors.names
    ratio = noise.measured / model.stated
    clear = np.abs(np.log(ratio)) > 3.5 / np.sqrt(2 * noise.freedom + 1e-9)
    warnings = []
    for off, words in (
        (ratio > 1.5, "more noise than is stated, so the residuals set the weights and sigmas"),
        (ratio < 0.5, "less noise than is stated, so the sigmas may be too large"),
    ):
        cases = [
            f"{names[s]} {CHANNELS[channel]} {noise.measured[s, slot] * UNITS[channel]:.3g}"
            f" against {model.stated[s, slot] * UNITS[channel]:.3g}"
            + ("°" if channel in (AZIMUTH, ELEVATION) else " m")
            for s, slot in np.argwhere((off & clear)[: len(names)])
            if (channel := model.channels[s, slot]) != ALTITUDE or ratio[s, slot] > 1
        ]
        if cases:
            warnings.append(f"The residuals show {words}: {listed(cases, 4)}.")
    return warnings


def judge_mirror(judged: Judged) -> list[str]:
    """A mirrored input fits a network that is upside down, if its sites are nearly level."""
    problem, rotation, model = judged.problem, judged.calibration.rotation, judged.model
    sites, noise = problem.sensors.sites, np.nanmedian(judged.noise.angular(model))
    off_plane = np.linalg.svd(sites - sites.mean(axis=0), compute_uv=False)[2:].sum()
    anchored = problem.used_reference is not None or "altitude" in problem.kinds
    hidden = not anchored and off_plane < 10 * noise * model.reach
    flipped = np.abs(to_euler(rotation)[:, 2]) > np.radians(135)
    if not flipped.any() or angle_between(rotation, np.eye(3))[~flipped].max(initial=0) > 0.8:
        beneath = bool(hidden and judged.fit.sink(sites) > np.radians(5))
        return beneath * [
            "The targets came out beneath the sites. If they were above, elevation is upside down "
            "(it must be positive up): these sites are too near one plane for the fit to tell."
        ]
    who = listed(np.array(problem.sensors.names)[flipped])
    return [
        f"{who} came out upside down. Unless that is so, check that azimuth runs clockwise, that "
        "elevation is positive up, and that north and east are not swapped."
    ]


def conventions(judged: Judged) -> list[str]:
    """What was held, where the user did not ask for it."""
    problem, unknowns, notes = judged.problem, judged.model.unknowns, []
    names, asked = np.array(problem.sensors.names), problem.settings.estimate
    level = (np.array(problem.kinds) == "altitude") & ~unknowns.asked[:, 1:3].any(axis=1)
    if "rotation" in asked and level.any():
        notes.append(
            f"Yaw alone is estimated for {listed(names[level], 4)}: without elevation, pitch and "
            "roll barely show. To ask for them, use --estimate yaw,pitch,roll."
        )
    if "time_offset" in asked:
        datum = "the reference"
        if problem.used_reference is None:
            datum = (
                listed(names[problem.fixed]) if unknowns.datum is None else names[unknowns.datum]
            )
        notes.append(f"Time offsets are relative to the clock of {datum}, which is the datum.")
    return notes
