"""A calibration with the noise and the tracks that go with it: where every figure starts from."""

import numpy as np

from ..core import Calibration, Fit, Model, Noise, Setup, believed
from ..declared.blocks import BIASES
from ..problem import Problem
from ..result import Result


def judge(model: Model, calibration: Calibration, equations: bool = False) -> Fit:
    """Learn the weights, and fit the tracks without the plots that fail the library's gate."""
    model = model.following(calibration)
    unknowns = model.unknowns if equations else None
    setup = Setup(model.sample(), calibration, Noise.first(model.network), unknowns)
    return setup.fit().settled().widened(model).settled().gated()


def judge_answer(problem: Problem, calibration: Calibration, offered: Fit | None) -> Fit:
    """As `judge`, with equations and a belief; or what a solver `offered`, if it is that."""
    if (
        isinstance(offered, Fit)
        and offered.model.problem is problem
        and offered.model.most is None
        and offered.setup.robust
        and np.array_equal(offered.calibration.rotation, calibration.rotation)
        and np.array_equal(
            (values := offered.model.network.values)(calibration), values(offered.calibration)
        )
    ):
        return believed(offered.gated())
    return believed(judge(Model.of(problem), calibration, equations=True))


def calibration_of(result: Result, problem: Problem) -> Calibration:
    """The calibration that `result` reports, for the sensors and targets of `problem`."""
    sensors = [result.sensor(name) for name in problem.sensors.names]
    biases = {}
    for block in BIASES:
        if block.owner == "sensor":
            values = [getattr(sensor, block.key) for sensor in sensors]
        elif block.owner == "target":
            values = [(getattr(result, block.key) or {}).get(name) for name in problem.targets]
        else:
            values = [getattr(result, block.key)]
        if any(values):
            table = [np.resize(own or 0.0, block.size) for own in values]
            biases[block.name] = np.array(table) / block.per_si
    if "position" in biases:  # a site that was found, and has been filled in since, has no offset
        found = np.array([sensor.site is not None for sensor in sensors])
        biases["position"][found & ~problem.sensors.unsurveyed] = 0
    if "clock_drift" in biases:  # other measurements have another epoch
        since = problem.epoch - (result.clock_epoch_s or 0)
        biases["time_offset"] = biases.get("time_offset", 0) + biases["clock_drift"] * since
    rotation = problem.sensors.mountings.mT @ np.array([sensor.rotation for sensor in sensors])
    return Calibration.nominal(len(sensors), rotation=rotation, **biases)
