"""What `auto` found wrong with the sites and the reference, and what it could not check."""

import numpy as np

from ..core import Fit, outsized
from ..geometry import displaced
from .geometry_words import listed

_WORTH_A_WORD = 2.0  # times the reference's noise; a smaller offset is ordinary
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
    size = np.format_float_positional(np.degrees(turns.max()), 2, fractional=False, trim="-")
    return [
        f"The angles rest on the stated sites, which the data cannot fully check: one metre in the "
        f"{part} of {names[unknowns.sensor[sites[site]]]} turns {names[named.sensor[angle]]} by "
        f"{size}°. State sigma_site_m to take the survey's error into the sigmas."
    ]
