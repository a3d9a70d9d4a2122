"""What can be estimated about a sensor, and which of it is free in a given problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.calibration import Calibration as Calibration
from ..geometry import Array, from_euler, from_rotvec, to_euler, to_rotvec
from ..problem import Problem
from .measurement import Prediction

ANGLES = ("yaw", "pitch", "roll")


@dataclass(frozen=True)
class Block:
    """Parameters that each sensor has one set of.

    key: its name in a result, with the unit.
    slopes: derivatives of the three slots by its `parts`.
    scale: a huge value of it, given the usual range in metres and window in seconds. It puts
        parameters of different units on one footing.
    ample: information in one plot, on that scale, far above what the scatter of tracks can give.
    """

    name: str
    key: str
    parts: tuple[str, ...]
    slopes: Callable[[Prediction], Array]
    scale: Callable[[float, float], float]
    needs_range: bool = False
    ample: float = 300


BLOCKS = (
    Block("rotation", "deg", ANGLES, Prediction.by_rotation, lambda *_: 1),
    Block(
        "range_offset",
        "range_offset_m",
        ("range offset",),
        Prediction.by_range_offset,
        lambda metres, _: metres,
        needs_range=True,
    ),
    Block(
        "range_gain",
        "range_gain",
        ("range gain",),
        Prediction.by_range_gain,
        lambda *_: 1,
        needs_range=True,
    ),
    Block(
        "time_offset",
        "time_offset_s",
        ("time offset",),
        Prediction.by_time_offset,
        lambda _, seconds: 100 * seconds,
        ample=3e5,
    ),
    Block(
        "position",
        "position_offset_m",
        ("north position", "east position", "down position"),
        Prediction.by_position,
        lambda metres, _: metres,
    ),
)


class Unknowns:
    """The parameters to estimate, as one vector: sensor by sensor, block by block.

    asked: (S, p), which of the `blocks`' p parts were asked for and apply to each sensor.
    free: those of them that are not held, by `fix` or as the datum clock.
    With all three angles free, a step turns a sensor about its own z, y and x. With fewer, it
    adds to yaw, pitch or roll, so that the others stay exactly zero.
    """

    def __init__(self, problem: Problem, estimate: tuple[str, ...] | None = None) -> None:
        words = estimate or problem.settings.named
        self.problem = problem
        self.blocks = [b for b in BLOCKS if b.name in words or b.name == "rotation"]
        ends = np.cumsum([len(block.parts) for block in self.blocks])
        self.columns = {
            block.name: slice(end - len(block.parts), end)
            for block, end in zip(self.blocks, ends, strict=True)
        }
        kinds = np.array(problem.kinds)
        self.asked = np.ones((len(kinds), ends[-1]), bool)
        for column, angle in enumerate(ANGLES):
            implied = ("rotation" in words) & ((kinds != "altitude") | (angle == "yaw"))
            self.asked[:, column] = implied | (angle in words)
        for block in self.blocks:
            if block.needs_range:
                self.asked[kinds == "2d", self.columns[block.name]] = False
        self.free = self.asked & ~problem.fixed[:, None]
        self.datum: int | None = None
        if "time_offset" in words and problem.used_reference is None and not problem.fixed.any():
            windows = problem.windows
            self.datum = int(windows.timeline.source[windows.window >= 0].min())
            self.free[self.datum, self.columns["time_offset"]] = False
        self.sensor, self.column = np.nonzero(self.free)
        self._by_euler = self.free[:, :3].any(axis=1) & ~self.free[:, :3].all(axis=1)

    def __len__(self) -> int:
        return len(self.sensor)

    @property
    def parts(self) -> list[str]:
        """The name of each of the p columns."""
        return [part for block in self.blocks for part in block.parts]

    def scales(self, metres: float, seconds: float) -> Array:
        """Each unknown's `Block.scale`."""
        sizes = [b.scale(metres, seconds) for b in self.blocks for _ in b.parts]
        return np.array(sizes, dtype=float)[self.column]

    @property
    def ample(self) -> Array:
        """Each unknown's `Block.ample`."""
        return np.array([block.ample for block in self.blocks for _ in block.parts])[self.column]

    @cached_property
    def prior(self) -> Array:
        """The inverse variance of each unknown's prior; zero for none."""
        sigmas = self.problem.sensors.prior_sigmas[self.sensor]
        return np.where(self.column < 3, np.nan_to_num(sigmas**-2.0), 0)

    def prior_pull(self, calibration: Calibration) -> Array:
        """What the prior adds to `Normal.gradient`."""
        return -self.prior * self.deviation(calibration) if self.prior.any() else self.prior

    def table(self, vector: Array, fill: Any = 0.0) -> Array:
        """A vector of unknowns as (S, p)."""
        table = np.full(self.free.shape, fill)
        table[self.free] = vector
        return table

    def deviation(self, calibration: Calibration) -> Array:
        """How far each unknown is from its nominal value."""
        angles = to_rotvec(calibration.rotation)[:, ::-1]
        if self._by_euler.any():
            angles[self._by_euler] = to_euler(calibration.rotation[self._by_euler])
        rest = [getattr(calibration, block.name) for block in self.blocks[1:]]
        return np.hstack([angles, *rest])[self.free]

    def moved(self, calibration: Calibration, step: Array) -> Calibration:
        """`calibration` after `step`."""
        table, few = self.table(step), self._by_euler
        rotation = calibration.rotation @ from_rotvec(table[:, 2::-1])
        if few.any():
            angles = to_euler(calibration.rotation[few]) + table[few, :3]
            rotation[few] = from_euler(angles * self.free[few, :3])
        rest = {
            block.name: getattr(calibration, block.name) + table[:, self.columns[block.name]]
            for block in self.blocks[1:]
        }
        return replace(calibration, rotation=rotation, **rest)

    def turns(self, calibration: Calibration) -> Array:
        """(S, 3, 3): a step's three angles as turns about the sensor's z, y and x."""
        turns, few = np.tile(np.eye(3), (len(self.free), 1, 1)), self._by_euler
        if few.any():
            roll = to_euler(calibration.rotation[few])[:, 2]
            turns[few, :, 0] = calibration.rotation[few, 2, ::-1]
            turns[few, :2, 1] = np.column_stack([-np.sin(roll), np.cos(roll)])
        return turns
