"""Values for every block, and the exact effect of those that move a sensor or its clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..declared.blocks import BY_NAME
from ..geometry import Array
from ..problem import Problem

_FIELDS = ("rotation", "range_offset", "range_gain", "time_offset", "position")


@dataclass(frozen=True, eq=False)
class Calibration:
    """Values for S sensors, in SI units. `calibration[name]` gives any block's, or None.

    rotation: (S, 3, 3), the misalignment A.
    range_offset, range_gain: (S, 1); measured range = (1 + gain) · true range + offset.
    time_offset: (S, 1); stamp = true time + offset.
    position: (S, 3); true site = stated site + this, in the site's own NED. On a platform it adds
        to the lever arm, in the body's axes.
    further: other blocks by name, each (owners, parts). One that is absent is zero.
    """

    rotation: Array
    range_offset: Array
    range_gain: Array
    time_offset: Array
    position: Array
    further: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def nominal(cls, sensors: int, **given: Array) -> "Calibration":
        """No misalignment and no bias, but for the blocks `given`."""
        rotation, zero = np.zeros((sensors, 3, 3)) + np.eye(3), np.zeros((sensors, 3))
        nominal = cls(rotation, *np.zeros((3, sensors, 1)), zero)  # type: ignore[call-arg]
        return nominal.but(**given) if given else nominal

    def __getitem__(self, name: str) -> Array | None:
        return getattr(self, name) if name in _FIELDS else self.further.get(name)

    @property
    def biases(self) -> dict[str, Array]:
        """All that it holds after the rotation, by name."""
        return {name: getattr(self, name) for name in _FIELDS[1:]} | dict(self.further)

    def but(self, **given: Array) -> "Calibration":
        """A copy with other values for the blocks `given`."""
        values = {name: getattr(self, name) for name in _FIELDS} | dict(self.further)
        for name, array in given.items():
            block = BY_NAME[name]
            owners = {"sensor": len(self.rotation), "network": 1, "target": -1}[block.owner]
            shape = (3, 3) if name == "rotation" else (block.size,)
            values[name] = np.array(array, dtype=float).reshape(owners, *shape)
        return Calibration(**{name: values.pop(name) for name in _FIELDS}, further=values)

    def before(self, problem: Problem) -> "Calibration":
        """Nominal values, with the unsurveyed sensors where this calibration has found them."""
        found = self.position * problem.sensors.unsurveyed[:, None]
        return Calibration.nominal(len(found), position=found)

    def sites(self, problem: Problem) -> Array:
        """(S, 3): where the sensors really stand, in world axes."""
        sensors = problem.sensors
        return sensors.sites + (sensors.local_axes @ self.position[..., None])[..., 0]

    def local_axes(self, problem: Problem) -> Array:
        """(S, 3, 3): as `Sensors.local_axes`, but an unsurveyed sensor is level where it stands."""
        sensors = problem.sensors
        if sensors.earth.origin is None or not sensors.unsurveyed.any():
            return sensors.local_axes
        found = sensors.earth.local_axes(sensors.earth.to_places(self.sites(problem)))
        return np.where(sensors.unsurveyed[:, None, None], found, sensors.local_axes)

    @property
    def has_delays(self) -> bool:
        """Whether any clock is corrected."""
        drift = self["clock_drift"]
        return bool(self.time_offset.any() or (drift is not None and drift.any()))

    def delays(self, source: Array, elapsed: Array) -> Array | float:
        """By how much stamps are late, `elapsed` seconds after the epoch. A reference's are not."""
        delays: Array | float = 0.0
        if self.time_offset.any():
            delays = np.append(self.time_offset, 0)[source]
        if (drift := self["clock_drift"]) is not None and drift.any():
            delays = delays + np.append(drift, 0)[source] * elapsed
        return delays
