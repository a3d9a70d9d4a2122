"""All rotations at once, by optimisation on the manifold SO(3)^S."""

from typing import Literal

from boresight import __version__
from boresight.problem import Problem
from boresight.solver import Field, Options, Solution, Solver, hookimpl


class RiemannianOptions(Options):
    """Options of `riemannian`."""

    optimizer: Literal["trust-regions", "conjugate-gradient"] = Field(
        "trust-regions", description="trust regions use the Hessian, and need far fewer iterations"
    )
    max_iterations: int = Field(2000, ge=1, description="most iterations")
    tolerance: float = Field(1e-11, gt=0, description="stop at this gradient of the scaled cost")


def solve(problem: Problem, options: RiemannianOptions) -> Solution:
    """Minimise from the nominal mountings."""
    from .optimise import minimise  # pymanopt is slow to import, and brings torch where it can

    return minimise(problem, options.optimizer, options.max_iterations, options.tolerance)


@hookimpl
def boresight_solvers() -> list[Solver]:
    """Register `riemannian`."""
    summary = "All rotations at once on SO(3)^S, with pymanopt and autograd"
    return [Solver("riemannian", __version__, summary, solve, RiemannianOptions)]
