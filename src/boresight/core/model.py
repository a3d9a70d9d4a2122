"""A problem made ready for passes over its data."""

from functools import cached_property

import numpy as np

from ..declared.blocks import BLOCKS
from ..geometry import Array
from ..problem import Problem, Tracks
from .calibration import Calibration
from .layout import excerpt, lay_out
from .network import Network, spread_out
from .passing import Data
from .poses import carried
from .smoothness import Knots
from .unknowns import Unknowns

SAMPLE = 300  # plots of each source: enough to know its noise to about 4%
_PER_KNOT = 6.0  # observations between two knots, to begin with
_FINEST = 0.75  # observations between two knots; more knots than that would have nothing to fit


class Model:
    """The observations of `tracks`, laid out for the kernel. Make one with `Model.of`.

    time_offsets: (S,), the clock corrections for which the tracks were cut.
    most: if it is a sample, about how many plots of each source it holds.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        tracks: Tracks,
        per_knot: float = _PER_KNOT,
        time_offsets: Array | float = 0.0,
        most: int | None = None,
    ) -> None:
        self.unknowns, self.network, self.problem = (
            unknowns,
            unknowns.network,
            unknowns.network.problem,
        )
        self.tracks, self.per_knot, self.time_offsets = tracks, per_knot, time_offsets
        self.most = most
        self._samples: dict[int, Model] = {}

    @classmethod
    def of(cls, problem: Problem) -> "Model":
        """With the `unknowns` that the problem's settings ask for."""
        tracks, per_knot = problem.tracks, _PER_KNOT
        if tracks.degree:  # sensors that share their instants check each other on any path
            sharing = np.bincount(problem.timeline.instant)
            if 2 * (shared := sharing[sharing > 1]).sum() > len(problem.plots):
                per_knot = min(per_knot, float(shared.mean()))
        return cls(Unknowns(Network(problem), problem.settings.estimate), tracks, per_knot)

    def __len__(self) -> int:
        return len(self.tracks.member)

    @cached_property
    def data(self) -> Data:
        """What the kernel reads."""
        return lay_out(self.network, self.tracks, self.per_knot)

    @cached_property
    def knots(self) -> Knots:
        """Of its splines."""
        return Knots.of(self.data)

    @cached_property
    def index(self) -> Array:
        """Of each observation, as in `Timeline.index`."""
        return self.tracks.timeline.index[self.tracks.member]

    @cached_property
    def counts(self) -> Array:
        """(sources,): the observations of each."""
        return np.bincount(self.data.source, minlength=len(self.network))

    def probed(self, values: Array) -> Array:
        """The `values` of observations enough to judge each source's noise by."""
        return values if self._probe is None else values.take(self._probe, axis=0)

    @cached_property
    def _probe(self) -> Array | None:
        if self.counts.max() <= 4 * SAMPLE:
            return None
        wanted = 2 * SAMPLE / self.counts.clip(1)
        tried = spread_out(len(self), int(len(self) * wanted[self.counts > 0].max()))
        share = (wanted * len(self) / len(tried))[self.data.source[tried]]
        return tried[np.arange(len(tried)) * np.sqrt(2) % 1 < share]

    @cached_property
    def order(self) -> Array:
        """The pieces in order of block."""
        return self.tracks.block.argsort(kind="stable")

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The number of blocks; the most observations, and the most control points, in a piece."""
        data = self.data
        most = (int((own[1:] - own[:-1]).max()) for own in (data.first, data.points))
        return int(data.block.max()) + 1, *most

    def times(self, calibration: Calibration) -> Array:
        """(N,): true seconds from the epoch, along each track. For a still mark, no time passes."""
        data, still = self.data, self.problem.still
        time = data.elapsed - calibration.delays(data.source, data.elapsed)
        return np.where(still[data.target], 0, time) if still.any() else time

    def poses(self, calibration: Calibration, turns: Array | None = None) -> Array:
        """As in `State`: each source's, and then one for each plot from a platform."""
        own = self.network.poses(calibration, turns)
        if self.problem.platforms is None:
            return own
        moving = self.data.pose >= len(own)
        source, elapsed = self.data.source[moving], self.data.elapsed[moving]
        time = self.problem.epoch + (elapsed - calibration.delays(source, elapsed))
        moved = carried(self.problem, calibration, own, source, time)
        return np.concatenate([np.pad(own, ((0, 0), (0, 2), (0, 0))), moved])

    def plots_behind(self, unknowns: Unknowns) -> Array:
        """For each unknown, how many observations its owner has."""
        plots = np.append(self.counts, len(self))[unknowns.sensor]
        for index, block in enumerate(BLOCKS):
            if block.owner == "target" and (own := unknowns.block == index).any():
                counts = np.bincount(self.data.target, minlength=len(self.problem.targets))
                plots[own] = counts[unknowns.owner[own]]
        return plots

    def sample(self, plots: int = SAMPLE) -> "Model":
        """A model on fewer observations, always the same ones; this one if it is small already."""
        if plots not in self._samples:
            sources = len(self.network)  # many sources share what is known of their noise
            most = max(plots * 12 // max(sources, 12), min(plots, 80))
            tracks = excerpt(self.network, self.tracks, most)
            if tracks is self.tracks:
                return self
            self._samples[plots] = Model(
                self.unknowns, tracks, self.per_knot, self.time_offsets, plots
            )
        return self._samples[plots]

    def refined(self, per_knot: float) -> "Model":
        """With so many observations between knots, as far as that is allowed and of use."""
        per_knot = max(per_knot, _FINEST)
        if per_knot == self.per_knot or self.problem.settings.window_s:
            return self
        return Model(self.unknowns, self.tracks, per_knot, self.time_offsets, self.most)

    def following(self, calibration: Calibration) -> "Model":
        """This model, or one with new tracks if the clocks have moved too far for these."""
        offsets = calibration.time_offset[:, 0]
        timed = self.tracks.degree or self.problem.platforms is not None
        if (
            not timed
            or np.ptp(np.append(offsets - self.time_offsets, 0)) <= self.network.scales.scan
        ):
            return self
        tracks = self.problem.tracks_for(offsets)
        if not len(tracks) or tracks.degree != self.tracks.degree:
            return self
        recut = Model(self.unknowns, tracks, self.per_knot, offsets)
        return recut if self.most is None else recut.sample(self.most)
