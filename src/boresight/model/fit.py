"""What one pass over the data yields: tracks, residuals and the reduced normal equations."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..geometry import Array
from .layout import Chunk
from .parameters import Unknowns
from .tracks import GATE, TrackStep


class Normal:
    """Normal equations in the unknowns alone, the tracks eliminated by a Schur complement.

    The Gauss-Newton step solves `matrix` · step = `gradient`. No prior is included.
    matrices, gradients: the share of each block of windows; just one unless asked for by block.
    direct: the diagonal that `matrix` would have if the tracks were known.
    """

    def __init__(self, unknowns: Unknowns, blocks: int) -> None:
        self.unknowns = unknowns
        self.matrices = np.zeros((blocks, len(unknowns), len(unknowns)))
        self.gradients = np.zeros((blocks, len(unknowns)))
        self.direct = np.zeros(len(unknowns))
        self._place = unknowns.table(np.arange(len(unknowns)), fill=-1)
        self._place = np.vstack([self._place, np.full(self._place.shape[1], -1)])  # the reference

    @property
    def matrix(self) -> Array:
        """The information about the unknowns."""
        return self.matrices.sum(axis=0)

    @property
    def gradient(self) -> Array:
        """Half the fall of the chi-square for a unit step in each unknown."""
        return self.gradients.sum(axis=0)

    def add(self, fitted: TrackStep) -> None:
        """Add a chunk: BᵀB - YᵀY and Bᵀr - Yᵀ L⁻¹ Jᵀ r, where Y = L⁻¹ Jᵀ B."""
        chunk = fitted.scene.chunk
        slopes = np.concatenate([block.slopes(fitted) for block in self.unknowns.blocks], axis=1)
        slopes *= (fitted.scene.whitening * fitted.trust)[:, None]
        coupling = np.einsum("madcn,apdcn->dpmn", fitted.influence, slopes, order="C")
        gradient = np.einsum("apdcn,adcn->dpn", slopes, fitted.white)
        gradient -= np.einsum("dpmn,mn->dpn", coupling, fitted.pull)
        place = np.moveaxis(self._place[chunk.source[:, 0]], -1, 1)
        block = chunk.block if len(self.matrices) > 1 else np.zeros(len(chunk), int)
        for start, end in pairwise([0, *np.flatnonzero(np.diff(block)) + 1, len(chunk)]):
            parts = [array[..., start:end] for array in (slopes, coupling, gradient)]
            if place.shape[-1] == 1:
                self._add_dense(block[start], place[..., 0], *parts)
            else:
                self._add_sparse(block[start], place[..., start:end], *parts)

    def _add_dense(
        self, block: int, place: Array, slopes: Array, coupling: Array, gradient: Array
    ) -> None:
        """Every window has the same sources, so the sum over windows is one matrix product."""
        own = np.einsum("apdcn,aqdcn->dpq", slopes, slopes)
        rows = coupling.reshape(place.size, -1)
        total = -(rows @ rows.T).reshape(*place.shape, *place.shape)
        total[np.arange(len(own)), :, np.arange(len(own))] += own
        free, at = place >= 0, place[place >= 0]
        self.matrices[block][np.ix_(at, at)] += total[free][:, free]
        self.gradients[block, at] += gradient.sum(axis=-1)[free]
        self.direct[at] += np.einsum("dpp->dp", own)[free]

    def _add_sparse(
        self, block: int, place: Array, slopes: Array, coupling: Array, gradient: Array
    ) -> None:
        """Each window adds to the entries of its own sources. Held parameters land in bin 0."""
        at, size = np.ascontiguousarray(place) + 1, len(self.direct) + 1
        own = np.einsum("apdcn,aqdcn->dpqn", slopes, slopes)
        self.direct += np.bincount(at.ravel(), np.einsum("dppn->dpn", own).ravel(), size)[1:]
        self.gradients[block] += np.bincount(at.ravel(), gradient.ravel(), size)[1:]
        own -= np.einsum("dpmn,dqmn->dpqn", coupling, coupling)
        terms, bins = [own.ravel() / 2], [(at[:, :, None] * size + at[:, None]).ravel()]
        for d in range(1, len(at)):  # one triangle; the other is its transpose
            terms.append(-np.einsum("pmn,eqmn->peqn", coupling[d], coupling[:d], order="C").ravel())
            bins.append((at[d, :, None, None] * size + at[:d]).ravel())
        half = np.bincount(np.concatenate(bins), np.concatenate(terms), size * size)
        half = half.reshape(size, size)[1:, 1:]
        self.matrices[block] += half + half.T


@dataclass(frozen=True, eq=False)
class FittedChunk:
    """residual: (3, D, C, n), in metres or radians. variance: as in `TrackStep`."""

    chunk: Chunk
    tracks: Array
    residual: Array
    variance: Array
    kept: Array
    prior_cost: float

    @classmethod
    def of(cls, fitted: TrackStep) -> "FittedChunk":
        """Keep what is needed later, and let go of the rest."""
        residual = fitted.residual / np.maximum(fitted.scene.whitening, 1e-300)
        tracks = fitted.after(fitted.pull)
        kept = fitted.trust > 0
        cost = np.minimum((fitted.prior * tracks**2).sum(axis=0), GATE)
        return cls(fitted.scene.chunk, tracks, residual, fitted.variance, kept, float(cost.sum()))

    def chi_square(self, sigma: Array) -> Array:
        """(D, C, n): of each observation, for the noise `sigma`, (sources, 3)."""
        white = self.residual * self.chunk.weight / sigma.T.take(self.chunk.source, axis=-1)
        return np.einsum("adcn,adcn->dcn", white, white)

    @property
    def rejected(self) -> Array:
        """Outliers. When one observation alone survives, nothing confirms it: it is one too."""
        return self.chunk.present & (~self.kept | (self.kept.sum(axis=(0, 1)) == 1))


@dataclass(frozen=True, eq=False)
class Fit:
    """The tracks that best fit a calibration, and how well they do."""

    chunks: list[FittedChunk]
    normal: Normal | None

    def cost(self, sigma: Array) -> float:
        """The chi-square for the noise `sigma`, with the prior, and `GATE` for each outlier."""
        return sum(
            float(np.where(part.rejected, GATE, part.chi_square(sigma)).sum()) + part.prior_cost
            for part in self.chunks
        )

    def cells(self, arrays: list[Array]) -> Array:
        """One array for each chunk, (..., D, C, n), as (..., observations)."""
        flat = []
        for part, array in zip(self.chunks, arrays, strict=True):
            present = part.chunk.present
            array = np.broadcast_to(array, array.shape[:-3] + present.shape)
            flat.append(
                array.reshape(*array.shape[:-3], -1) if present.all() else array[..., present]
            )
        return np.concatenate(flat, axis=-1)

    @cached_property
    def source(self) -> Array:
        """Of each observation, in the order of `cells`."""
        return self.cells([part.chunk.source for part in self.chunks])

    @cached_property
    def index(self) -> Array:
        """Of each observation, as in `Timeline.index`."""
        return self.cells([part.chunk.index for part in self.chunks])

    @cached_property
    def residual(self) -> Array:
        """(3, observations), in metres or radians; zero where nothing was read."""
        return self.cells([part.residual for part in self.chunks])

    @cached_property
    def weight(self) -> Array:
        """(3, observations), as in `Chunk`."""
        return self.cells([part.chunk.weight for part in self.chunks])

    @cached_property
    def variance(self) -> Array:
        """(3, observations), as in `TrackStep`."""
        return self.cells([part.variance for part in self.chunks])

    @cached_property
    def rejected(self) -> Array:
        """Whether each observation is an outlier."""
        return self.cells([part.rejected for part in self.chunks])

    def whitened(self, sigma: Array) -> Array:
        """(3, observations): `residual` in units of the noise `sigma`, (sources, 3)."""
        return self.residual * self.weight / sigma.T[:, self.source]

    def sink(self, sites: Array) -> float:
        """The usual angle by which the tracks lie beneath the middle of the `sites`."""
        tracks = np.hstack([part.tracks[:3] for part in self.chunks])
        north, east, down = tracks[:, :: tracks.shape[1] // 1000 + 1] - sites.mean(axis=0)[:, None]
        return float(np.median(np.arctan2(down, np.hypot(north, east))))

    def centres(self, windows: int) -> Array:
        """(windows, 3): each track at the middle of its window; NaN for a window left out."""
        centres = np.full((windows, 3), np.nan)
        for part in self.chunks:
            centres[part.chunk.window] = part.tracks[:3].T
        return centres
