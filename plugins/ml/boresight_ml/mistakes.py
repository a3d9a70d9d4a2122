"""Common mistakes in the input, each of which can be undone for a trial."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from boresight.core import Calibration
from boresight.geometry import Array, displaced, length
from boresight.problem import AZIMUTH, ELEVATION, Problem


@dataclass(frozen=True)
class Mistake(ABC):
    """One that was made for these `sensors`, or for all if none is given."""

    problem: Problem
    sensors: tuple[int, ...] = ()

    @abstractmethod
    def undone(self) -> Problem:
        """The problem without it."""

    def is_possible(self) -> bool:
        """Whether the input leaves room for it."""
        return bool(self._plots().any())

    @abstractmethod
    def words(self, outcome: Calibration) -> str:
        """What it was, given the answer without it."""

    def stretch(self) -> float:
        """The mean logarithm of the factor by which undoing it enlarges the readings."""
        return 0.0

    @property
    def who(self) -> str:
        """The sensors, in words."""
        return " and ".join(self.problem.sensors.names[s] for s in self.sensors) or "every sensor"

    def _plots(self) -> Array:
        return np.isin(self.problem.plots.sensor, self.sensors) | (not self.sensors)

    def _stated(self) -> bool:
        """Whether the sensors file gives these sensors' sites."""
        sensors = self.problem.sensors
        return not (sensors.moving | sensors.unsurveyed)[list(self.sensors)].any()

    def _scaled(self, channels: list[int], factor: float) -> Problem:
        plots = self.problem.plots
        values = plots.values.copy()
        values[np.ix_(self._plots(), np.array(channels))] *= factor
        return replace(self.problem, plots=replace(plots, values=values))

    def _moved(self, sites: Array) -> Problem:
        return replace(self.problem, sensors=replace(self.problem.sensors, sites=sites))


class Radians(Mistake):
    """Radians in a column of degrees."""

    def words(self, outcome: Calibration) -> str:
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

    def words(self, outcome: Calibration) -> str:
        words = f"the azimuth of {self.who} runs counter-clockwise (it must run clockwise)"
        if self.sensors or self.problem.used_reference is not None:
            return words
        return f"{words}, or every site's {_axes(self.problem)[1]} has the wrong sign"

    def undone(self) -> Problem:
        return self._scaled([AZIMUTH], -1)

    def is_possible(self) -> bool:
        return bool(np.isfinite(self.problem.plots.values[self._plots(), AZIMUTH]).any())


class UpsideDown(Mistake):
    """Elevation that follows the down axis, or an image's rows."""

    def words(self, outcome: Calibration) -> str:
        return f"the elevation of {self.who} is upside down (it must be positive up)"

    def undone(self) -> Problem:
        return self._scaled([ELEVATION], -1)

    def is_possible(self) -> bool:
        return bool(np.isfinite(self.problem.plots.values[self._plots(), ELEVATION]).any())


class SwappedSites(Mistake):
    """Two sensors under each other's name."""

    def words(self, outcome: Calibration) -> str:
        return f"the sites of {self.who} are swapped"

    def is_possible(self) -> bool:
        return self._stated()

    def undone(self) -> Problem:
        sites = self.problem.sensors.sites.copy()
        sites[list(self.sensors)] = sites[list(self.sensors[::-1])]
        return self._moved(sites)


@dataclass(frozen=True)
class LostSign(Mistake):
    """A minus that was dropped from one coordinate of a site."""

    axis: int = 1

    def words(self, outcome: Calibration) -> str:
        far = float(np.linalg.norm(self._sites() - self.problem.sensors.sites))
        return (
            f"the site of {self.who} has the wrong sign in its {_axes(self.problem)[self.axis]}, "
            f"which puts it {length(far)} off"
        )

    def undone(self) -> Problem:
        return self._moved(self._sites())

    def is_possible(self) -> bool:
        """Whether it would bring a site that is far from all others much nearer to them."""
        sites, (s,) = self.problem.sensors.sites, self.sensors
        others = np.delete(sites, s, axis=0)
        gaps = (np.linalg.norm(others - own[s], axis=1) for own in (self._sites(), sites))
        after, before = (gap.min(initial=np.inf) for gap in gaps)
        flat = self.problem.sensors.earth.origin is None
        return self._stated() and bool(after < before / 2 or flat)

    def _sites(self) -> Array:
        earth = self.problem.sensors.earth
        places = earth.to_places(self.problem.sensors.sites).copy()
        places[list(self.sensors), self.axis] *= -1
        return earth.to_world(places)


class Displacement(Mistake):
    """One that a block can mend, but not in a descent from the stated values."""


class OffsetReference(Displacement):
    """Heights above the take-off point, or another datum."""

    def words(self, outcome: Calibration) -> str:
        return f"the reference is {displaced(np.ravel(outcome.further['reference_offset']))}"

    def undone(self) -> Problem:
        words = self.problem.settings.estimate
        return self.problem.with_settings(estimate=(*words, "reference_offset"))

    def is_possible(self) -> bool:
        return self.problem.used_reference is not None


class MistypedSite(Displacement):
    """A wrong digit."""

    def words(self, outcome: Calibration) -> str:
        return f"the site of {self.who} is {displaced(-outcome.position[self.sensors[0]])}"

    def undone(self) -> Problem:
        sensors = self.problem.sensors
        sigmas = sensors.site_sigmas.copy()
        sigmas[list(self.sensors)] = np.linalg.norm(np.ptp(sensors.sites, axis=0))
        return replace(self.problem, sensors=replace(sensors, site_sigmas=sigmas))

    def is_possible(self) -> bool:
        """The other sites must hold the network, and be enough to check it."""
        return self._stated() and len(np.unique(self.problem.sensors.sites, axis=0)) > 3


def _axes(problem: Problem) -> tuple[str, str]:
    return ("north", "east") if problem.sensors.earth.origin is None else ("latitude", "longitude")
