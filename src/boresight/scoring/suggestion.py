"""Whether the residuals show a bias that was not estimated: a score test for each kind."""

import numpy as np

from ..geometry import Array
from ..model import Unknowns
from ..model.parameters import ANGLES
from ..problem import ESTIMABLE
from .geometry_words import listed
from .judged import Judged

_MOST_SENSORS = 200  # beyond this the test would cost more than the solution
_COST = {"position": 2.0}  # three numbers for each sensor can mimic much else, so ask for more


def suggestions(judged: Judged) -> tuple[list[str], Array]:
    """Name the blocks whose estimation would lower the chi-square by more than chance allows.

    Blocks are added one at a time, the best first, while each pays for its parameters under the
    Bayesian information criterion and removes a noticeable share of the misfit. Also returns how
    far estimating them would move each of the angles, which belongs in its sigma.
    """
    problem, model = judged.problem, judged.model.sample()
    asked, unmoved = problem.settings.estimate, np.zeros(len(model.unknowns))
    anchored = problem.used_reference is not None or problem.fixed.any()  # or position is free
    words = [word for word in ESTIMABLE if anchored or word != "position" or word in asked]
    unknowns = Unknowns(problem, tuple(words))
    is_angle, present = unknowns.column < 3, np.zeros(unknowns.free.shape, bool)
    for name, columns in model.unknowns.columns.items():
        present[:, unknowns.columns[name]] = model.unknowns.free[:, columns]
    # The word of --estimate that would bring in each unknown, or none for those that are in.
    names = [*ANGLES, *(block.name for block in unknowns.blocks[1:] for _ in block.parts)]
    block = np.where(present[unknowns.free], "", np.array(names)[unknowns.column])
    if not any(block) or len(problem.sensors) > _MOST_SENSORS:
        return [], unmoved
    fit = model.fit(judged.calibration, judged.noise.sigma, unknowns, drift=_drift(judged))
    assert fit.normal is not None
    scale = unknowns.scales(model.reach, model.half_span)
    ridge = 1e4 + 1e-10 * fit.normal.direct * scale**2  # a bias is small against its scale
    matrix = (fit.normal.matrix + np.diag(unknowns.prior)) * np.outer(scale, scale)
    gradient = fit.normal.gradient + unknowns.prior_pull(judged.calibration)
    gradient = gradient * scale

    def step(chosen: list[str]) -> Array:
        at, moved = np.isin(block, ["", *chosen]), np.zeros(len(block))
        system = matrix[np.ix_(at, at)] + np.diag(np.where(is_angle, 1, ridge)[at])
        moved[at] = np.linalg.solve(system, gradient[at])
        return moved

    def gain(chosen: list[str]) -> float:
        return float(gradient @ step(chosen))

    readings = np.count_nonzero(fit.weight)
    misfit = np.sum(fit.whitened(judged.noise.sigma) ** 2 * ~fit.rejected)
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


def _drift(judged: Judged) -> Array | None:
    """Velocities, (3, W), for synchronous data: central differences along each track."""
    windows = judged.model.windows
    if windows.degree:
        return None
    centres, drift = judged.fit.centres(len(windows)), np.zeros((len(windows), 3))
    inner = np.flatnonzero(windows.target[2:] == windows.target[:-2])
    seconds = windows.centre[inner + 2] - windows.centre[inner]
    drift[inner + 1] = (centres[inner + 2] - centres[inner]) / seconds[:, None]
    return drift.T
