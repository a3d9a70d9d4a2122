"""What holds for a whole problem: each source's channels, the scales, and the blocks that apply."""

from functools import cached_property

import numpy as np

from ..declared.blocks import BLOCKS, Block, Scales, Traits
from ..declared.channels import ASSUMED, CHANNELS, IS_ANGLE, NAMES
from ..declared.sight import Globe
from ..geometry import Array
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE, Problem
from .calibration import Calibration

_FIELD = np.cos(np.radians(75))  # a camera sees nothing farther than this off its axis
# Shares of the usual range: how rough a surface is; and where a target of unknown height is
# expected, above the sites, and how vaguely.
_ROUGHNESS, _ALOFT, _VAGUE = 1e-4, 0.05, 0.3
_PROBED = 4000  # plots that are enough to judge a scale by


class Network:
    """A *source* is a sensor or, after them, the reference. Each has W slots for its channels.

    channel: (sources, W), indices into `CHANNELS`. reads: whether the slot is in use.
    stated: (sources, W), the stated noise, or NaN. assumed: whether the slot holds no reading,
        but the `assumed_height`, whose noise is never learned.
    starts: where each of `BLOCKS` begins in the vector of all values, and then its length.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.sensors = problem, len(problem.sensors)
        has = np.zeros((problem.timeline.sources, len(CHANNELS)), bool)
        has[: self.sensors, :4] = problem.readings > 0
        has[:, ALTITUDE] &= ~has[:, ELEVATION]
        has[~has.any(axis=1) & (np.arange(len(has)) < self.sensors), AZIMUTH : ELEVATION + 1] = True
        has[: self.sensors, ASSUMED] = self._assumes_height()
        has[self.sensors :, NAMES.index("north") :] = True
        self.channel = np.argsort(~has, axis=1, kind="stable")[:, : has.sum(axis=1).max()].copy()
        own = np.arange(len(has))[:, None], self.channel
        self.reads, self.is_angle = has[own], IS_ANGLE[self.channel] & has[own]
        stated = np.full(has.shape, self.reference_sigma)
        stated[: self.sensors, :4] = problem.sensors.sigmas
        self.scales = Scales(self._reach(), self._scan(), float(np.ptp(problem.plots.time)) or 1.0)
        vague = problem.settings.surface is None
        # A guess is one guess, however many plots repeat it: or it would bend the network to fit.
        shared = _VAGUE * len(problem.plots) ** 0.5
        stated[:, ASSUMED] = (shared if vague else _ROUGHNESS) * self.scales.reach
        self.stated = np.where(self.reads, stated[own], np.nan)
        self.assumed = self.reads & (self.channel == ASSUMED)
        self.starts = np.cumsum([0, *(self.owners(block) * block.size for block in BLOCKS)])

    def __len__(self) -> int:
        return len(self.channel)

    def _assumes_height(self) -> Array:
        """(S,): all on a surface, and else those with a plot that says nothing of its height."""
        ranges, azimuths, elevations, altitudes = self.problem.readings.T
        lapses = np.maximum(elevations, altitudes) < np.maximum(ranges, azimuths)
        return lapses | (self.problem.settings.surface is not None)

    @cached_property
    def assumed_height(self) -> float:
        """The surface's. Without one it lies above the sites, which tells a mirror image apart."""
        if (surface := self.problem.settings.surface) is not None:
            return surface
        sensors = self.problem.sensors
        return float(sensors.earth.altitude(sensors.sites)[0].mean() + _ALOFT * self.scales.reach)

    def has(self, *names: str) -> Array:
        """(S,): whether each sensor reads any of these channels."""
        return np.array([not own.channels.isdisjoint(names) for own in self.traits[: self.sensors]])

    @property
    def only_slant(self) -> bool:
        """Whether ranges are read, and no source measures a target's height."""
        if not self.assumed.any() or len(self) > self.sensors:
            return False
        return bool(self.has("range").any() and not self.has("elevation", "altitude").any())

    @cached_property
    def placeable(self) -> Array:
        """(S, 3): whether a sensor's readings can show each part of its position.

        Azimuths say nothing of its height, and ranges only beside targets of known height.
        """
        placeable, upright = np.ones((self.sensors, 3), bool), self.has("elevation", "altitude")
        heights = upright.any() or len(self) > self.sensors
        placeable[:, 2] = upright | (self.has("range") & heights)
        return placeable

    @cached_property
    def reference_sigma(self) -> float:
        """The usual stated sigma of the reference's points, or NaN."""
        reference = self.problem.used_reference
        if reference is None or np.isnan(reference.sigma).all():
            return np.nan
        return float(np.nanmedian(reference.sigma))

    def _reach(self) -> float:
        """Measured, or else the size of the network."""
        if measured := self.problem.readings[:, RANGE].sum():
            ranges = self.problem.plots.values[:, RANGE]
            return middle(ranges if measured == len(ranges) else ranges[ranges > 0])
        places = self.problem.sensors.sites
        if (reference := self.problem.used_reference) is not None:
            places = np.vstack([places, np.quantile(reference.position, [0.1, 0.9], axis=0)])
        if (log := self.problem.platforms) is not None:
            places = np.vstack([places, np.quantile(log.position, [0.1, 0.9], axis=0)])
        return float(np.linalg.norm(np.ptp(places, axis=0))) or 1.0

    def _scan(self) -> float:
        tracks, timeline = self.problem.tracks, self.problem.timeline
        steps = (
            timeline.periods if tracks.degree else timeline.steps(tracks.member[tracks.first[:-1]])
        )
        steps = steps[np.isfinite(steps)]
        return middle(steps) if len(steps) else 1.0

    def owners(self, block: Block) -> int:
        """How many sets of values it has."""
        return {"sensor": self.sensors, "target": len(self.problem.targets), "network": 1}[
            block.owner
        ]

    @cached_property
    def globe(self) -> Globe:
        """The Earth, for the kernel."""
        earth = self.problem.sensors.earth
        if earth.origin is None:
            return Globe(False, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
        north, south = earth.to_world(np.array([[90.0, 0, 0], [-90.0, 0, 0]]))
        pole = (north - south) / np.linalg.norm(north - south)
        return Globe(True, tuple(((north + south) / 2).tolist()), tuple(pole.tolist()))

    @cached_property
    def traits(self) -> list[Traits]:
        """Of each source."""
        names = [
            frozenset(NAMES[c] for c, read in zip(*row, strict=True) if read)
            for row in zip(
                self.channel.tolist(), (self.reads & ~self.assumed).tolist(), strict=True
            )
        ]
        camera = np.array([own == {"azimuth", "elevation"} for own in names])
        if camera.any():
            plots = self.problem.plots
            probed = spread_out(len(plots), max(_PROBED, 100 * self.sensors))
            cosines = np.cos(plots.values[probed, AZIMUTH : ELEVATION + 1]).prod(axis=1)
            camera &= np.bincount(plots.sensor[probed], 0.02 - (cosines < _FIELD), len(self)) > 0
        return list(map(Traits, names, camera.tolist()))

    @cached_property
    def touched(self) -> Array:
        """(blocks, sources, W): whether each block bears on each slot."""
        kinds = {own: n for n, own in enumerate(dict.fromkeys(self.traits))}
        suits = np.array([[block.suits(own) for own in kinds] for block in BLOCKS])
        return (
            _TOUCHES[:, self.channel] & self.reads & suits[:, [kinds[t] for t in self.traits], None]
        )

    @cached_property
    def bears(self) -> Array:
        """(blocks, sources): whether each block bears on any slot."""
        return np.asarray(self.touched.any(axis=2))

    @cached_property
    def addresses(self) -> tuple[Array, Array]:
        """`State.address` and `State.stride`."""
        by_sensor, by_target = (_SIZE * (owner == _OWNER) for owner in ("sensor", "target"))
        source = np.arange(len(self)).clip(max=self.sensors - 1)[:, None]
        return self.starts[_BLOCK] + _PART + by_sensor * source, by_target

    @cached_property
    def swelling(self) -> Array:
        """(S, 3): by what share a metre of each site's `position` enlarges the network."""
        sensors = self.problem.sensors
        arms = sensors.sites - sensors.sites.mean(axis=0)
        arms[sensors.unsurveyed | sensors.moving] = 0  # the others set the size
        size = max(np.sum(arms**2), (0.1 * self.scales.reach) ** 2)
        return (arms[:, None] @ sensors.local_axes)[:, 0] / size

    @cached_property
    def _all_bits(self) -> Array:
        return self.touched.T.dot(_BITS).T.copy()

    def bits(self, chosen: Array) -> Array:
        """(sources, W): a bit for each of the `chosen` blocks that bears on the slot."""
        return self._all_bits & (_BITS @ chosen)

    def values(self, calibration: Calibration) -> Array:
        """The vector of all values, with zeros for the angles."""
        values = np.zeros(self.starts[-1])
        for name, own in calibration.biases.items():
            start = self.starts[INDEX[name]]
            values[start : start + own.size] = own.ravel()
        return values

    def poses(self, calibration: Calibration, turns: Array | None = None) -> Array:
        """(sources, 11, 3), as in `State`. turns: as from `Unknowns.turns`.

        A moving sensor's is that on a level platform which heads north; see `poses.carried`.
        """
        problem, poses = self.problem, np.zeros((len(self), 11, 3))
        level, local = calibration.local_axes(problem), problem.sensors.local_axes.mT
        axes = (level @ problem.sensors.mountings @ calibration.rotation).mT
        own = poses[: self.sensors]
        own[:, 0], own[:, 1:4], own[:, 4:7] = calibration.sites(problem), axes, local
        own[:, 7:10], own[:, 10] = (
            axes[:, ::-1] if turns is None else turns.mT @ axes[:, ::-1],
            -level[..., 2],
        )
        if len(self) > self.sensors:  # a reference is given in world axes, from their origin
            poses[-1, 1:4], poses[-1, 4:7] = np.eye(3), np.eye(3)
        return poses


INDEX = {block.name: index for index, block in enumerate(BLOCKS)}
_BITS = 2 ** np.arange(len(BLOCKS))
_TOUCHES = np.array([[name in block.touches for name in NAMES] for block in BLOCKS])
_BLOCK, _PART, _SIZE, _OWNER = map(
    np.array,
    zip(
        *((n, k, b.size, b.owner) for n, b in enumerate(BLOCKS) for k in range(b.size)), strict=True
    ),
)


def spread_out(count: int, most: int) -> Array:
    """About `most` of so many indices, in no rhythm that the data could share."""
    if count <= most:
        return np.arange(count)
    return np.sort((np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * count).astype(int))


def middle(values: Array) -> float:
    """The median, near enough."""
    probed = np.sort(values[spread_out(len(values), 1000)])
    return float(probed[len(probed) // 2])
