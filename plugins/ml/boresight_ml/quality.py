"""Whether a fit may be the answer, or calls for other starts."""

import numpy as np

from boresight.core import Fit, outsized
from boresight.geometry import angle_between

_LIKELY = 6e-3  # radians, or a share of the range: more noise than this is unusual
_FAR = np.radians(35)  # from nominal; a descent that went farther may have met a local minimum


def fits_badly(fit: Fit) -> bool:
    """Whether the residuals are too large for the stated noise, or for any likely noise."""
    network, noise = fit.model.network, fit.noise
    likely = _LIKELY * np.where(network.is_angle, 1, network.scales.reach)
    most = np.where(network.is_angle, 5 * network.stated, np.inf)
    allowed = np.where(network.stated > 0, likely.clip(2 * network.stated, most), likely)
    return bool(
        ((noise.measured > allowed) & (noise.freedom > 1)).any() or fit.residuals.share > 0.25
    )


def is_wrong(fit: Fit) -> bool:
    """Whether it fits badly, or only with biases that no sensor has."""
    return fits_badly(fit) or bool(outsized(fit))


def turned(fit: Fit) -> float:
    """The largest misalignment."""
    return float(angle_between(fit.calibration.rotation, np.eye(3)).max())


def is_doubtful(fit: Fit) -> bool:
    """Whether this may be a local minimum: it fits badly, or lies far from nominal."""
    return is_wrong(fit) or turned(fit) > _FAR
