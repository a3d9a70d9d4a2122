"""A pinhole camera with OpenCV's five coefficients of distortion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .rotations import Array

_WIDEST = 20.0  # the tangent of 87°, beyond which no pinhole sees
_EXACT = 1e-10  # of the focal length


@dataclass(frozen=True)
class Lens:
    """Pixels are (n, 2): u to the right, v down. Vectors are (n, 3): forward, right, down."""

    fx: float
    fy: float
    cx: float
    cy: float
    k1: float = 0.0
    k2: float = 0.0
    p1: float = 0.0
    p2: float = 0.0
    k3: float = 0.0

    @property
    def focal(self) -> float:
        """Pixels to the radian, on the axis."""
        return float(np.sqrt(self.fx * self.fy))

    @cached_property
    def limit(self) -> float:
        """The tangent of the angle off the axis at which the polynomial folds back."""
        squares = np.roots([7 * self.k3, 5 * self.k2, 3 * self.k1, 1])
        folds = squares[(np.abs(squares.imag) < 1e-9) & (squares.real > 0)].real
        return float(np.sqrt(folds.min(initial=_WIDEST**2)))

    def to_pixels(self, vectors: Array) -> Array:
        """Where each direction is imaged; NaN behind the camera, or beyond the `limit`."""
        seen = np.hypot(vectors[:, 1], vectors[:, 2]) < self.limit * vectors[:, 0]
        ideal = vectors[:, 1:] / np.where(seen, vectors[:, 0], np.nan)[:, None]
        return self._distort(ideal)[0] * (self.fx, self.fy) + (self.cx, self.cy)

    def to_vectors(self, pixels: Array) -> Array:
        """The direction of each pixel, one unit forward; NaN where there is none within `limit`."""
        wanted = (pixels - (self.cx, self.cy)) / (self.fx, self.fy)
        radii = np.tan(np.linspace(0, np.arctan(0.999 * self.limit), 200))
        radius = np.hypot(*wanted.T).clip(1e-12)
        start = np.interp(radius, radii * self._gain(radii**2), radii)
        ideal = wanted * (start / radius)[:, None]
        with np.errstate(all="ignore"):  # Newton's method runs away where there is no answer
            for _ in range(30):
                found, slope = self._distort(ideal)
                if not (missed := np.abs(wanted - found).max(axis=1) > _EXACT).any():
                    break
                ideal = ideal + np.einsum("nij,nj->ni", _inverse(slope), wanted - found)
            sound = ~missed & (np.hypot(*ideal.T) < self.limit) & (np.linalg.det(slope) > 0)
        return np.where(sound[:, None], np.column_stack([np.ones(len(ideal)), ideal]), np.nan)

    def spread(self, vectors: Array) -> Array:
        """(n, 2): how far a pixel of noise moves azimuth and elevation, over 1 / `focal`."""
        x, y = ideal = vectors[:, 1:].T / vectors[:, 0]
        level = np.sqrt(1 + x * x)
        square = level**2 + y * y
        angles = np.array([[level**-2, 0 * x], [x * y / (level * square), -level / square]])
        slopes = np.moveaxis(angles, -1, 0) @ _inverse(self._distort(ideal.T)[1])
        return self.focal * np.linalg.norm(slopes / (self.fx, self.fy), axis=2)

    def _gain(self, square: Array) -> Array:
        return 1 + square * (self.k1 + square * (self.k2 + square * self.k3))

    def _distort(self, ideal: Array) -> tuple[Array, Array]:
        """The distorted tangents, and their derivative (n, 2, 2) by the ideal ones."""
        (x, y), p1, p2 = ideal.T, self.p1, self.p2
        square = x * x + y * y
        gain, rate = self._gain(square), 2 * self.k1 + square * (4 * self.k2 + 6 * self.k3 * square)
        u = x * gain + 2 * p1 * x * y + p2 * (square + 2 * x * x)
        v = y * gain + 2 * p2 * x * y + p1 * (square + 2 * y * y)
        ux, vy = rate * x * x + 2 * p1 * y + 6 * p2 * x, rate * y * y + 2 * p2 * x + 6 * p1 * y
        mixed = rate * x * y + 2 * p1 * x + 2 * p2 * y
        slope = np.array([[gain + ux, mixed], [mixed, gain + vy]])
        return np.column_stack([u, v]), np.moveaxis(slope, -1, 0)


def _inverse(matrices: Array) -> Array:
    """Of 2 by 2 matrices, of which some may be singular."""
    (a, b), (c, d) = np.moveaxis(matrices, 0, -1)
    return np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), -1, 0)
