"""Warnings that leave the verdict as it is."""

import numpy as np

from ..core import Fit
from ..geometry import angle_between, to_euler
from ..problem import ALTITUDE, AZIMUTH, CHANNELS, ELEVATION
from ..solver import Solution
from .geometry_words import listed
from .residuals import UNITS


def outliers(fit: Fit, solution: Solution) -> list[str]:
    """If a solver that rejects nothing was given outliers."""
    if solution.rejected is not None:
        return []
    is_plot = fit.model.index < len(fit.model.problem.plots)
    unfit, total = fit.rejected[is_plot].sum(), is_plot.sum()
    return int(unfit > 2 + 0.002 * total) * [
        f"{unfit} of {total} plots do not fit the others, and this solver trusted them. "
        "The ml solver rejects outliers."
    ]


def noise(fit: Fit) -> list[str]:
    """Where the stated noise and the residuals clearly disagree."""
    network, noise, names = fit.model.network, fit.noise, fit.model.problem.sensors.names
    ratio = noise.measured / network.stated
    clear = np.abs(np.log(ratio)) > 3.5 / np.sqrt(2 * noise.freedom + 1e-9)
    warnings = []
    for off, words in (
        (ratio > 1.5, "more noise than is stated, so the residuals set the weights and sigmas"),
        (ratio < 0.5, "less noise than is stated, so the sigmas may be too large"),
    ):
        cases = [
            f"{names[s]} {CHANNELS[channel]} {noise.measured[s, slot] * UNITS[channel]:.3g}"
            f" against {network.stated[s, slot] * UNITS[channel]:.3g}"
            + ("°" if channel in (AZIMUTH, ELEVATION) else " m")
            for s, slot in np.argwhere((off & clear)[: len(names)])
            if (channel := network.channel[s, slot]) != ALTITUDE or ratio[s, slot] > 1
        ]
        if cases:
            warnings.append(f"The residuals show {words}: {listed(cases, 4)}.")
    return warnings


def mirror(fit: Fit) -> list[str]:
    """A mirrored input fits a network that is upside down, if its sites are nearly level."""
    problem, rotation = fit.model.problem, fit.calibration.rotation
    if (rotation[:, 2, 2] > 0).all() and fit.sink() < np.radians(5):
        return []
    sites, blur = problem.sensors.sites, np.median(fit.setup.noise.blur)
    off_plane = np.linalg.svd(sites - sites.mean(axis=0), compute_uv=False)[2:].sum()
    anchored = problem.used_reference is not None or "altitude" in problem.kinds
    anchored |= problem.platforms is not None or fit.model.network.assumed.any()
    hidden = not anchored and off_plane < 10 * blur
    flipped = np.abs(to_euler(rotation)[:, 2]) > np.radians(135)
    if not flipped.any() or angle_between(rotation, np.eye(3))[~flipped].max(initial=0) > 0.8:
        beneath = bool(hidden and fit.sink() > np.radians(5))
        return beneath * [
            "The targets came out beneath the sites. If they were above, elevation is upside down "
            "(it must be positive up): these sites are too near one plane for the fit to tell."
        ]
    who = listed(np.array(problem.sensors.names)[flipped])
    return [
        f"{who} came out upside down. Unless that is so, check that azimuth runs clockwise, that "
        "elevation is positive up, and that north and east are not swapped."
    ]


def conventions(fit: Fit) -> list[str]:
    """What was held, where the user did not ask for it."""
    problem, unknowns, notes = fit.model.problem, fit.normal.unknowns, []
    names, asked = np.array(problem.sensors.names), problem.settings.estimate
    level = unknowns.asked["rotation"][:, 0] & ~unknowns.asked["rotation"][:, 1:].any(axis=1)
    if "rotation" in asked and level.any():
        notes.append(
            f"Yaw alone is estimated for {listed(names[level], 4)}: without elevation, pitch and "
            "roll barely show, and are held at nominal. To ask for them, use --estimate "
            "yaw,pitch,roll."
        )
    if unknowns.has_clocks:
        datum = "the reference"
        if problem.platforms is not None:
            datum = "the platforms' log"
        elif problem.used_reference is None:
            datum = (
                listed(names[problem.fixed]) if unknowns.datum is None else names[unknowns.datum]
            )
        notes.append(f"Time offsets are relative to the clock of {datum}, which is the datum.")
    return notes
