"""`boresight.solve`, whole, against Ceres, GTSAM and the other solvers. All take turns."""

from functools import partial
from pathlib import Path

import numpy as np

from boresight.geometry import Array, to_rotvec
from boresight.result import Result

from . import rivals
from .measuring import in_turns, verdict
from .problems import COMMON, OWN_CLOCKS, SMALL, ours, problem_of


def apart(result: Result, rotations: Array) -> float:
    """The largest difference from `result`, in its sigmas."""
    turns = to_rotvec(np.array([sensor.rotation for sensor in result.sensors]).mT @ rotations)
    return np.abs(np.degrees(turns[:, ::-1]) / [s.formal_sigma_deg for s in result.sensors]).max()


def run(folder: Path) -> None:
    """Of Ceres's linear solvers for a problem, the fastest counts."""
    program = rivals.build_ceres(folder)
    sparse = ("SPARSE_NORMAL_CHOLESKY", "SPARSE_SCHUR")
    for name, fields, solvers, least in (
        ("8 x 10,000", COMMON, ("DENSE_SCHUR",), (10, 5)),
        ("4 x 91", SMALL, ("DENSE_SCHUR",), (None, None)),
        ("Own clocks, 100,000 plots", OWN_CLOCKS, sparse, (5, None)),
    ):
        print(name)
        rivals.write_for_ceres(program, problem := problem_of(fields))
        (own, (result,)), *tried = in_turns(
            5, partial(ours, problem), *(partial(rivals.ceres, program, each) for each in solvers)
        )
        verdict("ml, seconds", own)
        seconds, (answer,) = min(tried, key=lambda outcome: outcome[0])
        verdict("Ceres over ml, time", seconds / own, least=least[0])
        verdict("Ceres from ml, largest difference in sigmas", apart(result, answer), most=0.2)
        if solvers is sparse:
            continue
        others = ("als", "riemannian", "triangulate-align")
        (own, _), (seconds, (answer,)), *rest = in_turns(
            5,
            partial(ours, problem),
            partial(rivals.gtsam, problem),
            *(partial(ours, problem, solver) for solver in others),
        )
        verdict("GTSAM over ml, time", seconds / own, least=least[1])
        verdict("GTSAM from ml, largest difference in sigmas", apart(result, answer), most=1.5)
        for solver, (seconds, _) in zip(others, rest, strict=True):
            verdict(f"{solver} over ml, time", seconds / own)
