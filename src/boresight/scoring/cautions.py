"""Warnings and notes on the noise, on mirror images, and on what was held."""

import numpy as np

from ..core import Fit
from ..declared.blocks import BY_NAME
from ..geometry import angle_between, to_euler
from ..problem import ALTITUDE, AZIMUTH, CHANNELS, ELEVATION
from ..solver import Solution
from .geometry_words import listed
from .residuals import UNITS

_STEEP, _DEEP_M = np.radians(5), 1000.0  # beneath the sites: more than a mast or a hill explains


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


def noise(fit: Fit) -> tuple[list[str], list[str]]:
    """Where the residuals show clearly more noise than is stated, and where clearly less."""
    network, noise, names = fit.model.network, fit.noise, fit.model.problem.sensors.names
    ratio = noise.measured / network.stated
    clear = np.abs(np.log(ratio)) > 3.5 / np.sqrt(2 * noise.freedom + 1e-9)
    found = []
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
        found.append([f"The residuals show {words}: {listed(cases, 4)}."] if cases else [])
    return found[0], found[1]


def beneath(fit: Fit) -> list[str]:
    """A mirrored input fits too if the sites are nearly in one plane, with the targets under it."""
    problem, rotation = fit.model.problem, fit.calibration.rotation
    sites, altitude = problem.sensors.sites, problem.sensors.earth.altitude
    anchored = problem.used_reference is not None or "altitude" in problem.kinds
    anchored |= problem.platforms is not None or fit.model.network.assumed.any()
    if anchored or fit.sink <= 0:
        return []
    tracks = fit.found.tracks[:: len(fit.found.tracks) // 200 + 1]
    buried = altitude(sites)[0].min() - np.median(altitude(tracks)[0]) > _DEEP_M
    off_plane = np.linalg.svd(sites - sites.mean(axis=0), compute_uv=False)[2:].sum()
    aimed_down = (problem.sensors.mountings[:, 2, 0] > np.sin(_STEEP)).all()
    if (
        not (buried or fit.sink > _STEEP)
        or off_plane > 10 * np.median(fit.setup.noise.blur)
        or (aimed_down and angle_between(rotation, np.eye(3)).max() < _STEEP * 3)
        or (not buried and angle_between(rotation, np.eye(3)).max() > np.pi / 2)
    ):
        return []
    return [
        "The targets came out beneath the sites. If they were above, elevation is upside down (it "
        "must be positive up): these sites are too near one plane for the fit to tell. If they "
        "were beneath, give the sensors' nominal pitch_deg, or add a reference."
    ]


def upside_down(fit: Fit) -> list[str]:
    """If some sensors are, and the rest are near their nominal mountings."""
    problem, rotation = fit.model.problem, fit.calibration.rotation
    if (rotation[:, 2, 2] > 0).all():
        return []
    flipped = np.abs(to_euler(rotation)[:, 2]) > np.radians(135)
    if not flipped.any() or angle_between(rotation, np.eye(3))[~flipped].max(initial=0) > 0.8:
        return []
    who = listed(np.array(problem.sensors.names)[flipped])
    return [
        f"{who} came out upside down. Unless that is so, check that azimuth runs clockwise, that "
        "elevation is positive up, and that north and east are not swapped."
    ]


def conventions(fit: Fit) -> list[str]:
    """What was held, where the user did not ask for it."""
    problem, unknowns, notes = fit.model.problem, fit.normal.unknowns, []
    shown = {*fit.model.unknowns.asked, *fit.belief.evident}
    names, asked = np.array(problem.sensors.names), problem.settings.named
    level = unknowns.asked["rotation"][:, 0] & ~unknowns.asked["rotation"][:, 1:].any(axis=1)
    if "rotation" in asked and level.any():
        notes.append(
            f"Yaw alone is estimated for {listed(names[level], 4)}: without elevation, pitch and "
            "roll barely show, and are held at nominal. To ask for them, use --estimate "
            "yaw,pitch,roll."
        )
    if left := fit.model.unknowns.unweighed:
        notes.append(
            f"Not weighed, for the number of their values: {listed(left)}. Name them in --estimate "
            "to have them estimated."
        )
    if any(BY_NAME[name].acts_on == "clock" for name in shown):
        datum = "the reference"
        if problem.platforms is not None:
            datum = "the platforms' log"
        elif problem.used_reference is None:
            datum = (
                listed(names[problem.fixed]) if unknowns.datum is None else names[unknowns.datum]
            )
        notes.append(f"Time offsets are relative to the clock of {datum}, which is the datum.")
    return notes
