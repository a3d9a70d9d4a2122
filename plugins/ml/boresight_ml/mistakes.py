"""Common mistakes in the input, each of which can be undone for a trial."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from boresight.geometry import Array
from boresight.problem import AZIMUTH, ELEVATION, Problem


@dataclass(frozen=True)
class Mistake(ABC):
    """One that was made for these `sensors`, or for all if none is given. `str` names it."""

    problem: Problem
    sensors: tuple[int, ...] = ()

    @abstractmethod
    def undone(self) -> Problem:
        """The problem without it."""

    def is_possible(self) -> bool:
        """Whether the input leaves room for it."""
        return bool(self._plots().any())

    def stretch(self) -> float:
        """The mean logarithm of the factor by which undoing it enlarges the readings."""
        return 0.0

    @property
    def who(self) -> str:
        """The sensors, in words."""
        return " and ".join(self.problem.sensors.names[s] for s in self.sensors) or "every sensor"

    def _plots(self) -> Array:
        return np.isin(self.problem.plots.sensor, self.sensors) | (not self.sensors)

    def _scaled(self, channels: list[int], factor: float) -> Problem:
        plots = self.problem.plots
        values = plots.values.copy()
        values[np.ix_(self._plots(), np.array(channels))] *= factor
        return replace(self.problem, plots=replace(plots, values=values))

    def _moved(self, sites: Array) -> Problem:
        return replace(self.problem, sensors=replace(self.problem.sensors, sites=sites))


class Radians(Mistake):
    """Radians in a column of degrees."""

    def __str__(self) -> str:
        return f"the angles of {self.who} are radians, given as degrees"

    def undone(self) -> Problem:
        return self._scaled([AZIMUTH, ELEVATION], 180 / np.pi)

    def is_possible(self) -> bool:
        beyond = np.degrees(np.abs(self._angles())) > [2 * np.pi + 0.01, np.pi / 2]
        return bool(np.isfinite(self._angles()).any() and not beyond.any())

    def stretch(self) -> float:
        share = np.isfinite(self._angles()).sum() / np.isfinite(self.problem.plots.values).sum()
        return float(share * np.log(180 / np.pi))

    def _angles(self) -> Array:
        return self.problem.plots.values[self._plots()][:, [AZIMUTH, ELEVATION]]


class CounterClockwise(Mistake):
    """The mathematician's azimuth."""

    def __str__(self) -> str:
        return f"the azimuth of {self.who} runs counter-clockwise (it must run clockwise)"

    def undone(self) -> Problem:
        return self._scaled([AZIMUTH], -1)

    def is_possible(self) -> bool:
        return bool(np.isfinite(self.problem.plots.values[self._plots(), AZIMUTH]).any())


class UpsideDown(Mistake):
    """Elevation that follows the down axis, or an image's rows."""

    def __str__(self) -> str:
        return f"the elevation of {self.who} is upside down (it must be positive up)"

    def undone(self) -> Problem:
        return self._scaled([ELEVATION], -1)

    def is_possible(self) -> bool:
        return bool(np.isfinite(self.problem.plots.values[self._plots(), ELEVATION]).any())


class SwappedSites(Mistake):
    """Two sensors under each other's name."""

    def __str__(self) -> str:
        return f"the sites of {self.who} are swapped"

    def is_possible(self) -> bool:
        sensors = self.problem.sensors
        return not (sensors.moving | sensors.unsurveyed)[list(self.sensors)].any()

    def undone(self) -> Problem:
        sites = self.problem.sensors.sites.copy()
        sites[list(self.sensors)] = sites[list(self.sensors[::-1])]
        return self._moved(sites)
