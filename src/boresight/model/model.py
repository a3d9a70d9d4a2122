"""A problem made ready for passes over its data."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..geometry import Array
from ..problem import ALTITUDE, RANGE, Problem
from .fit import Fit, FittedChunk, Normal
from .layout import Chunk, lay_out, reference_sigma
from .measurement import Poses, Scene
from .motion import Motion
from .parameters import Calibration, Unknowns
from .tracks import TrackStep, fit_tracks
from .windows import Windows

SAMPLE = 300  # windows for each source: enough to know its noise to about 4%
_layouts: WeakKeyDictionary[Windows, dict[int | None, list[Chunk]]] = WeakKeyDictionary()


class Model:
    """The measurement model on a problem's windows, or on a sample of them.

    limit: about how many windows to keep for each source; None keeps all.
    time_offsets: (S,), the clock corrections for which the windows are cut.
    """

    def __init__(
        self, problem: Problem, limit: int | None = None, time_offsets: Array | None = None
    ) -> None:
        self.problem, self.limit, self.time_offsets = problem, limit, time_offsets
        self.windows = (
            problem.windows if time_offsets is None else problem.windows_for(time_offsets)
        )
        self.sources = self.windows.timeline.sources
        self.unknowns = Unknowns(problem)

    def sample(self, limit: int = SAMPLE) -> "Model":
        """A model on fewer windows, always the same ones; this model if it is small already."""
        if len(self.windows) <= 2 * limit:
            return self
        limit = max(limit * 12 // max(self.sources, 12), min(limit, 80))  # many sources share noise
        _ = self.reach, self.stated, self.motion  # worked out once, for both
        twin = object.__new__(Model)
        vars(twin).update(vars(self), limit=limit)
        return twin

    def following(self, calibration: Calibration) -> "Model":
        """This model, or one with new windows if the clocks have moved too far for these."""
        offsets = calibration.time_offset[:, 0]
        moved = offsets if self.time_offsets is None else offsets - self.time_offsets
        if np.abs(moved).max() <= self.half_span / 2:
            return self
        recut = Model(self.problem, self.limit, offsets)
        return recut if len(recut.windows) else self

    @property
    def chunks(self) -> list[Chunk]:
        """The observations, laid out once for all who work on these windows."""
        known = _layouts.setdefault(self.windows, {})
        if self.limit not in known:
            known[self.limit] = lay_out(self.problem, self.windows, self._chosen())
        return known[self.limit]

    def _chosen(self) -> Array | None:
        if self.limit is None:
            return None
        member = self.windows.window >= 0
        window, source = self.windows.window[member], self.windows.timeline.source[member]
        if self.windows.degree:
            window, source = np.divmod(np.unique(window * self.sources + source), self.sources)
        share = self.limit / np.bincount(source)[source]
        wanted = np.maximum.reduceat(share, np.flatnonzero(np.diff(window, prepend=-1)))
        return np.arange(len(self.windows)) * (np.sqrt(5) - 1) / 2 % 1 < wanted

    @cached_property
    def half_span(self) -> float:
        """Of a usual window, in seconds."""
        return float(np.median(self.windows.half_span)) if self.windows.degree else 1.0

    @cached_property
    def reach(self) -> float:
        """A usual range in metres: measured, or else the size of the network."""
        ranges = self.problem.plots.values[:, RANGE]
        ranges = ranges[~np.isnan(ranges)]
        if len(ranges):
            return float(np.median(ranges[:: len(ranges) // 1000 + 1]))
        places = self.problem.sensors.sites
        if (reference := self.problem.used_reference) is not None:
            places = np.vstack([places, reference.position])
        return float(np.linalg.norm(np.ptp(places, axis=0))) or 1.0

    @cached_property
    def motion(self) -> Motion | None:
        """None for synchronous data, where nothing is assumed."""
        return Motion.of(self.problem, self.reach) if self.windows.degree else None

    @cached_property
    def channels(self) -> Array:
        """(sources, 3): the index in `CHANNELS` of each slot; 4 for the reference's."""
        channels = np.tile(np.arange(3), (self.sources, 1))
        channels[np.flatnonzero(np.array(self.problem.kinds) == "altitude"), 2] = ALTITUDE
        channels[len(self.problem.sensors) :] = ALTITUDE + 1
        return channels

    @cached_property
    def stated(self) -> Array:
        """(sources, 3): the stated noise of each slot, or NaN."""
        stated = np.full((self.sources, 5), reference_sigma(self.problem))
        stated[: len(self.problem.sensors), :4] = self.problem.sensors.sigmas
        return np.take_along_axis(stated, self.channels, axis=1)

    @cached_property
    def _local_axes(self) -> Array:
        return self.problem.sensors.local_axes

    def scenes(
        self, calibration: Calibration, sigma: Array, drift: Array | None = None
    ) -> list[Scene]:
        """Each chunk as the sensors see it under `calibration`, with the noise `sigma`."""
        sensors = self.problem.sensors
        shift = np.einsum("sij,sj->si", self._local_axes, calibration.position)
        tables = [
            self.problem.nominal @ calibration.rotation,
            self._local_axes,
            self.unknowns.turns(calibration),
            sensors.sites + shift,
            1 + calibration.range_gain[:, 0],
            calibration.range_offset[:, 0],
            calibration.time_offset[:, 0],
        ]
        if self.sources > len(sensors):  # only the reference's clock matters, and that is true
            tables = [np.concatenate([table, table[:1]]) for table in tables]
            tables[-1][-1] = 0
        tables += [sigma, self.channels[:, 2] == ALTITUDE, self.channels[:, 2] > ALTITUDE]
        poses = Poses(*(np.moveaxis(table, 0, -1) for table in tables))
        return [
            Scene(c, poses, sensors.earth, self.windows.degree, self.motion, drift)
            for c in self.chunks
        ]

    def fit(
        self,
        calibration: Calibration,
        sigma: Array,
        unknowns: Unknowns | None = None,
        *,
        robust: bool = True,
        by_block: bool = False,
        drift: Array | None = None,
        shake: float = 0,
    ) -> Fit:
        """Fit every window's track, and form the normal equations if `unknowns` are given.

        robust: leave out outliers. by_block: keep each block's equations apart.
        drift: as in `Scene`. shake: form the equations at tracks moved by this many sigmas.
        """
        blocks = self.windows.block.max() + 1 if by_block else 1

        def one_pass(hasty: bool) -> Fit:
            normal = None if unknowns is None else Normal(unknowns, blocks)
            scenes, parts = self.scenes(calibration, sigma, drift), []
            random = np.random.default_rng(0) if shake else None
            while scenes:  # each scene is dropped as it is done, with the arrays that it cached
                fitted = fit_tracks(scenes.pop(0), robust, hasty)
                parts.append(FittedChunk.of(fitted))
                if random is not None:
                    shaken = fitted.after(shake * random.standard_normal(fitted.pull.shape))
                    fitted = TrackStep(fitted.scene, shaken, fitted.trust)
                if normal is not None:
                    normal.add(fitted)
            return Fit(parts, normal)

        # Derivatives taken a step short of the best points add a little false information, which
        # matters only where there is little true.
        hasty = (
            self.limit is None
            and len(self.windows) > 2 * SAMPLE
            and not (shake or self.windows.degree)
        )
        fit = one_pass(hasty)
        return one_pass(False) if hasty and unknowns is not None and not self.is_ample(fit) else fit

    def is_ample(self, fit: Fit, prior: Array | float = 0) -> bool:
        """Whether every combination of the unknowns has far more information than noise gives."""
        assert fit.normal is not None
        unknowns = fit.normal.unknowns
        scale = unknowns.scales(self.reach, self.half_span)
        plots = np.bincount(fit.source, minlength=self.sources)[unknowns.sensor]
        least = (4 + unknowns.ample * plots) / scale**2 + 1e-9 * fit.normal.direct
        try:
            np.linalg.cholesky(fit.normal.matrix + np.diag(prior - least))
        except np.linalg.LinAlgError:
            return False
        return True
