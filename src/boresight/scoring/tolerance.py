"""Whether each sensor's misalignment lies within a tolerance, given how well it is known."""

import math
from collections.abc import Collection

from ..errors import InputError
from ..result import Outcome, Result, SensorResult, Tolerance

INTERVAL = 1.96  # sigmas to either side, which hold the truth 95 times in 100


def check_tolerance(degrees: float | None) -> None:
    """Raise unless it is a positive number, or None."""
    if degrees is not None and not (isinstance(degrees, int | float) and 0 < degrees < math.inf):
        raise InputError(f"--tolerance-deg must be a positive number of degrees, not {degrees!r}")


def with_tolerance(result: Result, tolerance_deg: float | None) -> Result:
    """`result` with its `tolerance` judged anew; unchanged for None.

    A sensor is within if the 95% interval of each estimated angle lies inside ±`tolerance_deg`,
    and outside if one lies wholly beyond. One with no angle to find is `held`, and does not count.
    """
    check_tolerance(tolerance_deg)
    if tolerance_deg is None:
        return result
    sensors = {sensor.name: _outcome(result, sensor, tolerance_deg) for sensor in result.sensors}
    whole = _worst(set(sensors.values()) - {"held"})
    return result.but(tolerance=Tolerance(deg=tolerance_deg, outcome=whole, sensors=sensors))


def _outcome(result: Result, sensor: SensorResult, limit: float) -> Outcome:
    if sensor.fixed or sensor.kind == "range":
        return "held"
    if result.status != "converged":
        return "cannot_tell"
    # An angle has no sigma if it was not asked for, or if it is free. The verdict tells which.
    angles: set[Outcome] = {"cannot_tell"} if result.verdict == "undetermined" else set()
    for angle, sigma in zip(sensor.misalignment_deg, sensor.sigma_deg, strict=True):
        if sigma:
            least, most = abs(angle) - INTERVAL * sigma, abs(angle) + INTERVAL * sigma
            angles.add("outside" if least > limit else "within" if most <= limit else "cannot_tell")
    return _worst(angles)


def _worst(outcomes: Collection[Outcome]) -> Outcome:
    if "outside" in outcomes:
        return "outside"
    return "within" if outcomes and "cannot_tell" not in outcomes else "cannot_tell"
