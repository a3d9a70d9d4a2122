"""What `auto` found wrong with the sites and the reference, and what it could not check."""

import numpy as np

from ..core import Fit, outsized
from ..geometry import displaced, wahba
from .geometry_words import listed

_WORTH_A_WORD = 2.0  # times the reference's noise; a smaller offset is ordinary
_NO_SURVEY_ERROR = 3e-3  # radians: a turn of all sites by three times a usual site's error
_LEFT_OVER = 0.3  # of the sites' shifts, once they are put down to one turn
_STILL_LINEAR_DEG = 10.0  # a larger turn for each metre is given for a millimetre
_WELL_ABOVE = 10.0  # metres, for the other sites, before a height of zero looks like a blank


def culprits(fit: Fit, applied: bool) -> list[str]:
    """A warning for each. applied: the solver's answer allows for what was weighed."""
    belief, problem = fit.belief, fit.model.problem
    best = fit.normal.unknowns.moved(fit.calibration, belief.step) if belief.evident else None
    if best is None:
        return []
    angles = "The angles allow for it" if applied else "These angles do not allow for it"
    warnings = [
        f"Check the site of {problem.sensors.names[s]} in the sensors file: as stated there it is "
        f"{displaced(-best.position[s])}. {angles}."
        for s in belief.blunders
        if not problem.sensors.moving[s]
    ]
    warnings += [
        f"Check the lever arm of {problem.sensors.names[s]} in the sensors file, which runs "
        f"forward, right and down: it is {np.linalg.norm(best.position[s]):.2g} m off. {angles}."
        for s in belief.blunders
        if problem.sensors.moving[s]
    ]
    offset = best["reference_offset"] if "reference_offset" in belief.evident else None
    if offset is not None and np.linalg.norm(offset) > _WORTH_A_WORD * fit.setup.noise.blur[-1]:
        sites = "site is" if len(problem.sensors) == 1 else "sites are all"
        warnings.append(
            f"The data shows that the reference is {displaced(offset[0])}, or the {sites} as far "
            f"off the other way: check that both have the same datum and zero of height. {angles}."
        )
    if not applied:
        warnings.append(
            f"The residuals show a bias in {listed(n.replace('_', ' ') for n in belief.evident)} "
            "that this solver does not estimate. The sigmas take it in; the ml solver takes it out."
        )
    return warnings


def wrongly_fixed(fit: Fit) -> list[str]:
    """A warning if the sites fit only when turned as a whole, to follow a fixed sensor."""
    problem, sensors = fit.model.problem, fit.model.problem.sensors
    still = ~(sensors.moving | sensors.unsurveyed)
    if "position" not in fit.belief.evident or not problem.fixed.any() or still.sum() < 2:
        return []
    best = fit.normal.unknowns.moved(fit.calibration, fit.belief.step)
    stated, found = (x[still] - x[still].mean(axis=0) for x in (sensors.sites, best.sites(problem)))
    found *= np.linalg.norm(stated) / np.linalg.norm(found)  # bearings leave the scale free
    turned = stated @ wahba(stated, found).T
    moved = np.linalg.norm(found - stated)
    angle = moved / np.linalg.norm(stated)
    if angle < _NO_SURVEY_ERROR or np.linalg.norm(found - turned) > _LEFT_OVER * moved:
        return []
    who = listed(np.array(sensors.names)[problem.fixed])
    return [
        f"With {who} fixed, the sites fit only if they are turned as a whole, by about "
        f"{np.degrees(angle):.2g}° or more. Unless they are that far off, {who} is misaligned too, "
        "and the other angles share its error: leave out --fix, or add a reference."
    ]


def strained(fit: Fit) -> list[str]:
    """A warning if the data fits only with biases that no sensor has."""
    names = [name.replace("_", " ") for name in outsized(fit)]
    return bool(names) * [
        f"The data fits only with a bias in {listed(names or [''])} that is far beyond the usual. "
        "Check the units, the sites and the directions of the angles."
    ]


def blank_height(fit: Fit) -> list[str]:
    """A warning if one site has a height of exactly zero, and the others stand well above it."""
    sensors = fit.model.problem.sensors
    heights = sensors.earth.altitude(sensors.sites)[0]
    zero = np.abs(heights) < 1e-5
    if zero.sum() != 1 or zero.all() or not sensors.sites[zero].any():  # or it is just the origin
        return []
    others = heights[~zero]
    if others.min() < max(_WELL_ABOVE, np.ptp(others) * (sensors.earth.origin is None)):
        return []
    return [
        f"The height of {sensors.names[zero.argmax()]} is exactly 0, and the other sites' are "
        f"{others.min():.0f} m or more. If it stands for an unknown height, put in the real one."
    ]


def checks_heights(fit: Fit) -> bool:
    """Whether a wrong height would show. Three sites lie in a plane whatever their heights."""
    problem = fit.model.problem
    return len(problem.sensors) > 3 or problem.used_reference is not None


def site_leverage(fit: Fit) -> list[str]:
    """A note of how far a metre turns the answer, where nothing outside checks the sites."""
    problem, normal, named = fit.model.problem, fit.normal, fit.model.unknowns
    unknowns, is_named = normal.unknowns, normal.unknowns.holds(named)
    sites = np.flatnonzero(unknowns.of("position") & ~is_named)
    sites = sites[~problem.sensors.moving[unknowns.sensor[sites]]]
    if not (len(sites) and named.is_angle.any()) or fit.model.counts[len(problem.sensors) :].any():
        return []
    matrix = normal.within(named).matrix + np.diag(named.prior)
    turns = fit.belief.subspaces.solve(matrix, normal.matrix[is_named][:, sites])
    turns = np.abs(turns[named.is_angle])
    angle, site = np.unravel_index(turns.argmax(), turns.shape)
    names, part = (
        problem.sensors.names,
        ("northing", "easting", "height")[unknowns.part[sites[site]]],
    )
    degrees, length = np.degrees(turns.max()), "metre"
    if degrees > _STILL_LINEAR_DEG:
        degrees, length = degrees / 1000, "millimetre"
    size = np.format_float_positional(degrees, 2, fractional=False, trim="-")
    return [
        f"The angles rest on the stated sites, which the data cannot fully check: one {length} in "
        f"the {part} of {names[unknowns.sensor[sites[site]]]} turns {names[named.sensor[angle]]} "
        f"by {size}°. State sigma_site_m to take the survey's error into the sigmas."
    ]
