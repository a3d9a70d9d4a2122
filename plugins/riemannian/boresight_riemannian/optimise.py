"""Hand a cost to pymanopt, and keep its history."""

from dataclasses import replace

import autograd.numpy as anp
import numpy as np
import pymanopt
from pymanopt.manifolds import SpecialOrthogonalGroup
from pymanopt.optimizers import ConjugateGradient, TrustRegions

from boresight import progress
from boresight.geometry import Array, angle_between, triangulate
from boresight.problem import Aligned, Problem
from boresight.solver import Solution

from .certificate import certify
from .costs import Cost, angular_misfit, pairwise_distance

_ROUGH_ROUNDS, _ROUGH_TURN = 12, 0.02  # until no sensor turns by this many radians in a round
_ROUNDING = 1e-7  # a line search on the cost cannot see gradients much below this


def minimise(problem: Problem, optimizer: str, limit: int, tolerance: float) -> Solution:
    """On 3D data, one run on the paper's objective, and a try at certifying where it ends.

    With 2D sensors the cost has poles wherever two rays turn parallel, and a distant start gets
    caught between them. So a few rough runs come first, on the paper's objective with
    triangulated ranges held; they also find the distances to weigh by.
    """
    data = problem.aligned
    run, certified = _Run(data, optimizer, limit), None
    if optimizer == "conjugate-gradient":
        tolerance = max(tolerance, _ROUNDING / 10)
    if not np.isnan(data.ranges[data.seen]).any():
        objective, scale = pairwise_distance(data)
        gradient = run.descend(objective, scale, tolerance)
        certified = certify(objective, run.rotations, run.free)
    else:
        rough, rounds = _Run(data, "trust-regions", limit=2 * _ROUGH_ROUNDS), []
        for _ in range(_ROUGH_ROUNDS):
            start, rough.limit = rough.rotations, len(rough.history) + 2
            ranges = np.where(np.isnan(data.ranges), _distances(data, start), data.ranges)
            rough.descend(*pairwise_distance(replace(data, ranges=ranges)), 1e-6)
            rounds.append(rough.rotations)
            if angle_between(start, rough.rotations).max() < _ROUGH_TURN:
                break
        cost, scale = angular_misfit(data, _distances(data, rough.rotations))
        run.rotations = rough.rotations
        run.history = [(scale * cost(turned), turned) for turned in rounds[: limit - 1]]
        gradient = run.descend(cost, scale, tolerance)
    stalled = len(run.history) < limit and gradient < _ROUNDING
    converged = bool(gradient < tolerance or stalled)
    return Solution(
        problem.misalignments(run.rotations),
        converged,
        f"the gradient fell to {gradient:.1e}"
        if converged
        else f"the gradient was still {gradient:.1e} after {len(run.history)} iterations",
        [(cost, problem.misalignments(rotations)) for cost, rotations in run.history],
        certified=certified,
    )


def _distances(data: Aligned, rotations: Array) -> Array:
    points = triangulate(data.sites, data.bearings @ rotations.mT, data.ranges)
    return np.linalg.norm(points - data.sites[:, None], axis=-1)


class _Run:
    def __init__(self, data: Aligned, optimizer: str, limit: int) -> None:
        self.free = ~data.fixed & data.seen.any(axis=1)
        self.rotations = data.nominal.copy()
        self.optimizer, self.limit = optimizer, limit
        self.history: list[tuple[float, Array]] = []

    def descend(self, cost: Cost, scale: float, tolerance: float) -> float:
        """Go on from `rotations`, and return the norm of the gradient where that ends."""
        if not self.free.any():
            return 0.0
        held = self.rotations * ~self.free[:, None, None]
        spread = np.eye(len(held))[:, self.free]
        manifold = SpecialOrthogonalGroup(3, k=int(self.free.sum()), retraction="polar")

        def assemble(point: Array) -> Array:  # with k=1, pymanopt drops the leading axis
            return held + anp.tensordot(spread, anp.reshape(point, (-1, 3, 3)), axes=1)

        objective = pymanopt.function.autograd(manifold)(lambda point: cost(assemble(point)))
        slope = objective.get_gradient_operator()
        start = self.rotations[self.free].squeeze()
        visited = [start]
        known: dict[bytes, Array] = {}

        @pymanopt.function.numpy(manifold)
        def gradient(point: Array) -> Array:
            """Asked for at each accepted point, which makes the history, and with each Hessian."""
            if (key := point.tobytes()) not in known:
                known.clear()
                known[key] = slope(point)
                progress.report("riemannian", len(visited))
                if not np.array_equal(point, visited[-1]):
                    visited.append(point)
            return known[key]

        task = pymanopt.Problem(manifold, objective, euclidean_gradient=gradient)
        stops = {
            "max_iterations": max(self.limit - len(self.history), 1),
            "min_gradient_norm": tolerance,
            "max_time": np.inf,
            "max_cost_evaluations": np.inf,
            "verbosity": 0,
        }
        point = start
        if manifold.norm(start, task.riemannian_gradient(start)) >= tolerance:
            with np.errstate(divide="ignore", invalid="ignore"):  # it divides 0 by 0 at a minimum
                if self.optimizer == "trust-regions":
                    point = TrustRegions(**stops).run(task, initial_point=start, Delta0=0.1).point
                else:
                    point = ConjugateGradient(**stops).run(task, initial_point=start).point
        self.history += [(scale * objective(p), assemble(p)) for p in visited[1:] or visited]
        self.rotations = assemble(point)
        return float(manifold.norm(point, task.riemannian_gradient(point)))
