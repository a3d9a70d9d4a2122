"""Smooth tracks by local parabolas, as wide as cross-validation allows."""

import numpy as np

from ..geometry import Array, to_angles, wrap

WIDTHS = (5, 7, 11, 17, 27, 43)  # plots in one parabola
SHORTEST = WIDTHS[0]  # plots in a track that can be smoothed
TURNING = 4.0  # sigmas of a mean of as many plots
VALIDATED_ON = 2000  # plots


def smooth(time: Array, vector: Array, bounds: Array) -> tuple[Array, Array, Array]:
    """Smoothed vectors, their velocities, and the noise of range, azimuth and elevation.

    Track k is the plots `bounds[k]` to `bounds[k + 1]`. Those too short to smooth are left as
    they are, at rest. The noise is that of predicting a plot from its neighbours.
    """
    sizes = np.diff(bounds)
    first, stop = np.repeat(bounds[:-1], sizes), np.repeat(bounds[1:], sizes)
    long = np.flatnonzero(stop - first >= SHORTEST)
    smoothed, velocity = vector.copy(), np.zeros_like(vector)
    if not len(long):
        return smoothed, velocity, np.zeros(3)

    def parabolas(at: Array, width: int, leave_out: bool) -> tuple[Array, Array]:
        start = np.maximum(np.minimum(at - width // 2, stop[at] - width), first[at])
        end = np.minimum(start + width, stop[at])
        span = time[end - 1] - time[start]
        normal, pull = np.zeros((2, len(at), 3, 3))
        for k in range(width):
            other = np.minimum(start + k, end - 1)
            used = (start + k < end) & ~(leave_out & (other == at))
            powers = np.vander((time[other] - time[at]) / span, 3, True) * used[:, None]
            normal += powers[:, :, None] * powers[:, None]
            pull += powers[:, :, None] * vector[other, None]
        terms = np.linalg.solve(normal, pull)
        return terms[:, 0], terms[:, 1] / span[:, None]

    sample = long[:: len(long) // VALIDATED_ON + 1]
    misses = np.abs([_channels(parabolas(sample, w, True)[0], vector[sample]) for w in WIDTHS])
    best = int(np.log(misses[..., 1:].mean(axis=1) + 1e-12).sum(axis=1).argmin())
    smoothed[long], velocity[long] = parabolas(long, WIDTHS[best], False)
    noise = 1.4826 * np.median(misses[best], axis=0)
    # Where a narrower parabola differs by more than noise, the target turned.
    for width in WIDTHS[:best][::-2]:
        narrow = parabolas(long, width, False)
        allowed = TURNING * noise / np.sqrt(width) + 1e-9
        turned = (np.abs(_channels(narrow[0], smoothed[long])) > allowed)[:, noise > 1e-9].any(
            axis=1
        )
        smoothed[long[turned]], velocity[long[turned]] = narrow[0][turned], narrow[1][turned]
    return smoothed, velocity, noise


def _channels(ours: Array, theirs: Array) -> Array:
    """(n, 3): how two sets of vectors differ in range, azimuth and elevation."""
    angles = wrap(np.subtract(to_angles(ours), to_angles(theirs)))
    return np.c_[np.linalg.norm(ours, axis=1) - np.linalg.norm(theirs, axis=1), angles.T]
