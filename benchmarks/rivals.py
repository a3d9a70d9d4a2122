"""The same maximum-likelihood problem in Ceres and in GTSAM. Only their solve is timed."""

import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

import boresight_ml as ml
from boresight.core import Fit
from boresight.geometry import Array, from_rotvec, to_bearing
from boresight.problem import Problem


def _readings(problem: Problem) -> Array:
    """(points, sensors, 3), for a problem in which every 3D sensor saw every point."""
    return problem.plots.values[:, :3].reshape(-1, len(problem.sensors), 3)


def build_ceres(folder: Path) -> Path:
    """Compile the program; it needs g++ and Debian's libceres-dev."""
    source, program = Path(__file__).with_name("registration.cc"), folder / "registration"
    flags = ["-O3", "-DNDEBUG", "-std=c++17", "-I/usr/include/eigen3"]
    built = subprocess.run(["g++", *flags, source, "-o", program, "-lceres", "-lglog", "-pthread"])
    if built.returncode:
        raise SystemExit("Ceres did not build; install it with: apt-get install g++ libceres-dev")
    return program


def write_for_ceres(program: Path, problem: Problem) -> None:
    """The problem of level 3D sensors, with the knots and the smoothness that `ml` finds for it.

    Each control point starts at the mean of the positions that its plots report.
    """
    fit = ml.solve(problem, ml.MlOptions.model_validate({})).fit
    assert isinstance(fit, Fit)
    model, sensors = fit.model, problem.sensors
    data, piece, read = model.data, model.tracks.piece, problem.plots.values[model.index, :3]
    first, shares = data.points[piece], np.tile([1.0, 0, 0, 0], (len(model), 1))
    penalty = np.zeros((data.points[-1], 4))
    if data.order > 1:
        phase = (data.elapsed - data.begin[piece]) / data.spacing[piece]
        k = np.clip(phase, 0, np.diff(data.points)[piece] - 4).astype(int)
        spline = BSpline.basis_element(np.arange(5), extrapolate=False)
        first, shares = first + k, np.nan_to_num(spline((phase - k)[:, None] + [3, 2, 1, 0]))
        penalty = np.column_stack([model.knots.order, np.sqrt(fit.setup.stiffness)])
    seen = sensors.sites[data.source] + read[:, :1] * to_bearing(read[:, 1], read[:, 2])
    sums = np.zeros((len(penalty), 4))
    for a in range(data.order):
        np.add.at(sums, first + a, (shares[:, a, None] + 1e-9) * np.insert(seen, 3, 1, axis=1))
    parts: list[Any] = [
        [len(sensors), len(model), len(penalty), data.order],
        sensors.sigmas[0, :2],
        sensors.sites,
        np.column_stack([sums[:, :3] / sums[:, 3:], penalty]),
        np.column_stack([data.source, first, shares, read]),
    ]
    np.concatenate(parts, axis=None).tofile(program.with_suffix(".bin"))


def ceres(program: Path, solver: str) -> tuple[float, Array]:
    """Seconds and the misalignments, for the problem last written, with this linear `solver`."""
    printed = subprocess.check_output([program, program.with_suffix(".bin"), solver])
    seconds, *vectors = map(float, printed.split())
    return seconds, from_rotvec(np.reshape(vectors, (-1, 3)))


def gtsam(problem: Problem) -> tuple[float, Array]:
    """Seconds, and the misalignments, with its C++ bearing-range factor and the sites pinned.

    That factor weighs bearings equally in all directions, where the truth is equal in azimuth and
    elevation. So its answer agrees only to within a fraction of a sigma.
    """
    import gtsam as g

    readings, sensors = _readings(problem), problem.sensors
    bearings, count = to_bearing(readings[..., 1], readings[..., 2]), len(sensors)
    sigma_range, sigma_angle = sensors.sigmas[0, :2]
    noise = g.noiseModel.Diagonal.Sigmas(np.array([sigma_angle, sigma_angle, sigma_range]))
    pinned = g.noiseModel.Diagonal.Sigmas(np.array([1e3] * 3 + [1e-6] * 3))
    graph, start, ordering = g.NonlinearFactorGraph(), g.Values(), g.Ordering()
    for point, (own, ranges) in enumerate(zip(bearings, readings[..., 0], strict=True), count):
        start.insert(point, (sensors.sites + own * ranges[:, None]).mean(axis=0))
        ordering.push_back(point)
        for s in range(count):
            graph.add(g.BearingRangeFactor3D(s, point, g.Unit3(own[s]), ranges[s], noise))
    for s, site in enumerate(sensors.sites):
        start.insert(s, pose := g.Pose3(g.Rot3(), site.copy()))
        graph.add(g.PriorFactorPose3(s, pose, pinned))
        ordering.push_back(s)
    settings = g.GaussNewtonParams()
    settings.setOrdering(ordering)
    begun = time.perf_counter()
    found = g.GaussNewtonOptimizer(graph, start, settings).optimize()
    seconds = time.perf_counter() - begun
    return seconds, np.array([found.atPose3(s).rotation().matrix() for s in range(count)])
