"""Each source's noise, from what is stated and from the residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..declared.channels import CHANNELS
from ..geometry import Array
from ..problem import RANGE
from .network import Network

_USUAL_ANGLE, _USUAL_LENGTH = 3e-3, 1e-3  # radians, and a share of the range, if none is stated
_POOR_START = 20  # times the usual noise: what a misalignment of a few degrees looks like
_POOLING = 3.0  # the like sensors' noise counts as this many residuals of each one's own
_WILD = 7.0  # times the median residual, or 4.7 sigmas: no measure of the noise
_SILENT = 1e-3  # of its variance: a reading that the tracks leave so little of shows no noise
_QUIETEST = np.array([channel.quietest for channel in CHANNELS])


@dataclass(frozen=True, eq=False)
class Noise:
    """All (sources, W), by slot.

    sigma: what to weigh by. That is the stated noise, unless none is stated or the residuals show
        clearly more.
    measured: what the residuals show, on `freedom` degrees of freedom.
    """

    network: Network
    sigma: Array
    measured: Array
    freedom: Array

    @classmethod
    def first(cls, network: Network, poor_start: bool = False) -> "Noise":
        """The stated noise, with a guess where there is none; or what a `poor_start` leaves."""
        guess = np.where(network.is_angle, _USUAL_ANGLE, _USUAL_LENGTH * network.scales.reach)
        guess = np.maximum(guess, _QUIETEST[network.channel])
        sigma = np.where(network.stated > 0, network.stated, guess)
        sigma = np.maximum(sigma, _POOR_START * poor_start * guess)
        return cls(network, sigma, sigma, np.zeros(sigma.shape))

    @cached_property
    def angular(self) -> Array:
        """(sources,): the RMS of each sensor's angular sigmas; zero for one that reads no angle."""
        is_angle = self.network.is_angle
        return np.sqrt((is_angle * self.sigma**2).sum(axis=1) / np.maximum(is_angle.sum(axis=1), 1))

    @cached_property
    def blur(self) -> Array:
        """(sources,): the noise in metres, in the worst direction, at the usual range."""
        network = self.network
        metres = np.where(network.is_angle, network.scales.reach, network.reads & ~network.assumed)
        return (self.sigma * metres).max(axis=1)

    def change(self, other: "Noise") -> float:
        """The largest logarithm of a ratio between the two's sigmas."""
        return float(np.abs(np.log(self.sigma / other.sigma)).max())

    def updated(self, source: Array, residual: Array, variance: Array, fitted: float) -> "Noise":
        """One round of variance-component estimation, from residuals in the present sigmas.

        variance: what each one's square is expected to be; zero for no reading.
        fitted: the degrees of freedom that the unknowns took from them.
        """
        network, stated = self.network, self.network.stated
        if network.assumed.any():
            variance = variance * ~network.assumed[source]
        squares, freedom = _tamed_squares(source, residual, variance, len(network))
        floor = np.where(network.is_angle, 1e-7, 1e-7 * network.scales.reach)
        freedom = freedom * max(1 - fitted / max(freedom.sum(), 1e-9), 0)
        shown = self.sigma * np.sqrt(squares / np.maximum(freedom, 1e-9))
        own = np.log(np.maximum(shown, floor + _QUIETEST[network.channel]))
        channel, before = network.channel, np.log(self.sigma)
        total = np.bincount(channel.ravel(), freedom.ravel())[channel]

        def pool(logs: Array, otherwise: Array) -> Array:
            """The mean over all slots of the same channel."""
            summed = np.bincount(channel.ravel(), (freedom * logs).ravel())[channel]
            return np.where(total > 1, summed / np.maximum(total, 1), otherwise)

        # Like sensors are alike in their noise or, where that is stated, in its ratio to that.
        base = np.where(stated > 0, np.log(stated), pool(own, before))
        expected = base + pool(own - base, np.where(stated > 0, 0, before - base))
        measured = np.exp((freedom * own + _POOLING * expected) / (freedom + _POOLING))
        measured = np.where(network.assumed, stated, measured)
        believed = measured <= stated * np.maximum(1.15, 1 + 3 / np.sqrt(2 * freedom + 0.5))
        sigma = np.where(network.reads, np.where(believed, stated, measured), self.sigma)
        # A range cannot be trusted beyond the curvature of its sphere across the angular error.
        doubted = (~believed & (freedom > 0)).any(axis=1)
        if doubted.any():
            least = (
                network.scales.reach
                * (doubted * Noise(network, sigma, sigma, freedom).angular) ** 2
            )
            sigma = np.maximum(sigma, least[:, None] * (channel == RANGE))
        return Noise(network, sigma, measured, freedom)


def _tamed_squares(
    source: Array, residual: Array, variance: Array, sources: int
) -> tuple[Array, Array]:
    """By slot, the sum of squares and its degrees of freedom, without the wild ones.

    Those are judged against the slot's own median, so a sensor that is merely noisier than was
    thought recovers.
    """
    width, slots = residual.shape[1], sources * residual.shape[1]
    # One more slot takes the readings that say nothing, and is dropped.
    slot = np.arange(slots).reshape(-1, width).take(source, axis=0)
    slot[variance <= _SILENT], variance = slots, np.maximum(variance, _SILENT)
    square, flat = residual**2 / variance, slot.ravel()
    counts = np.bincount(flat, minlength=slots + 1)
    ranked = flat << 32 | square.astype(np.float32).view(np.int32).ravel()
    ranked.sort()  # by slot, then size: a positive number's bits rise as it does
    middle = ranked.take(counts.cumsum() - (counts + 1) // 2, mode="clip")
    median = middle.astype(np.int32).view(np.float32)
    limit = (_WILD + 30 / np.maximum(counts, 1)) ** 2 * (median + 1e-30)
    limit[slots] = np.inf
    worth = np.minimum(variance, 1 / variance)
    worth[(square > limit.take(slot)).ravel().nonzero()[0] // width] = 0  # with its whole plot
    sums = (np.bincount(flat, each.ravel(), slots + 1) for each in (worth * square, worth))
    squares, freedom = (each[:slots].reshape(-1, width) for each in sums)
    return squares, freedom
