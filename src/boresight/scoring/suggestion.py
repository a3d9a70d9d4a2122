"""Whether the residuals show a bias that was not estimated: a score test for each kind."""

import numpy as np

from ..core import BLOCKS, Fit, Prior, Unknowns
from ..declared.blocks import AUTO
from ..geometry import Array
from ..problem import ESTIMABLE
from .geometry_words import listed

_MOST_SENSORS = 200  # beyond this the test would cost more than the solution
_COST = {"position": 2.0}  # three numbers for each sensor can mimic much else, so ask for more


def suggestions(fit: Fit) -> tuple[list[str], Array]:
    """Name the blocks whose estimation would lower the chi-square by more than chance allows.

    Blocks are added one at a time, the best first, while each pays for its parameters under the
    Bayesian information criterion and removes a noticeable share of the misfit. Also returns how
    far estimating them would move each of the angles, which belongs in its sigma.
    """
    problem, ours = fit.model.problem, fit.model.unknowns
    asked, unmoved = problem.settings.estimate, np.zeros(len(ours))
    if AUTO in asked:  # it has weighed them all
        return [], unmoved
    anchored = problem.used_reference is not None or problem.fixed.any()  # or position is free
    anchored = anchored or problem.sensors.moving.any()
    words = [word for word in ESTIMABLE if anchored or word != "position"]
    unknowns = Unknowns(ours.network, (*asked, *words))
    if len(unknowns) == len(ours) or len(problem.sensors) > _MOST_SENSORS:
        return [], unmoved
    fit, is_angle = fit.with_equations(unknowns, fit.model.sample()), unknowns.is_angle
    normal, scale, prior = fit.normal, unknowns.scale, Prior.stated(unknowns, fit.calibration)
    ridge = np.where(is_angle, 1, 1e4 + 1e-10 * normal.direct * scale**2)  # a bias is small
    matrix = (normal.matrix + prior.matrix) * np.outer(scale, scale) + np.diag(ridge)
    gradient = (normal.gradient + prior.pull) * scale
    misfit = np.sum(fit.found.residual[~fit.rejected] ** 2)
    if gradient @ np.linalg.solve(matrix, gradient) < max(12, 0.03 * misfit):
        return [], unmoved
    # The word of --estimate that would bring in each unknown, or none for those that are in.
    names = np.array([own.name for own in BLOCKS])
    block = np.where(is_angle, np.array(BLOCKS[0].parts)[unknowns.part], names[unknowns.block])
    block[unknowns.holds(ours)] = ""
    members = {name: block == name for name in set(block.tolist())}

    def step(chosen: list[str]) -> Array:
        at = np.flatnonzero(sum((members[name] for name in chosen), block == ""))
        moved = np.zeros(len(block))
        moved[at] = np.linalg.solve(matrix[at[:, None], at], gradient[at])
        return moved

    def gain(chosen: list[str]) -> float:
        return float(gradient @ step(chosen))

    readings = np.count_nonzero(fit.model.data.weight)
    chosen: list[str] = []
    while True:
        base, profits = gain(chosen), {}
        for name in sorted(set(block.tolist()) - {"", *chosen}):
            price = max(12 + np.sum(block == name) * np.log(readings) / 2, 0.03 * misfit)
            profits[name] = gain([*chosen, name]) - base - _COST.get(name, 1) * price
        if max(profits.values(), default=0) <= 0:
            break
        chosen.append(max(profits, key=lambda name: profits[name]))
    if not chosen:
        return [], unmoved
    what = listed(name.replace("_", " ") for name in chosen)
    warning = (
        f"The residuals show a bias in {what} that was not estimated, and it may pull the angles. "
        f"Try --estimate {','.join([*asked, *chosen])}."
    )
    pull = (step(chosen) - step([])) * is_angle
    return [warning], pull[block == ""]
