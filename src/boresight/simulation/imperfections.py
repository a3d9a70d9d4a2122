"""What real sensors and real air do to readings. None of it uses the solver's formulas."""

import numpy as np

from ..core import Calibration
from ..geometry import Array, to_angles, unit
from .scenario import Scenario

_EARTH_M, _THINNING_M = 6371e3, 7350.0  # its radius; the air's scale height
_STEPS = (np.arange(8) + 0.5) / 8  # along a ray


def further_blocks(scenario: Scenario, random: np.random.Generator) -> dict[str, Array]:
    """The true values of the biases that the scenario has, beyond those of every calibration."""
    count = scenario.sensors
    kinds, sign = np.resize(scenario.kinds, count), np.resize([-1.0, 1.0], count)
    phase, delays = random.uniform(0, 2 * np.pi, count), random.uniform(-1, 1, scenario.targets)
    turning = np.radians(scenario.eccentricity_deg) * ~np.isin(kinds, ["pixels", "range"])
    blocks = {
        "clock_drift": 1e-6 * scenario.clock_drift_ppm * sign * (np.arange(count) > 0),
        "eccentricity": turning[:, None] * np.column_stack([np.cos(phase), np.sin(phase)]),
        "lens": np.outer(scenario.focal_error * sign * (kinds == "pixels"), [1, 0]),
        "refraction": np.array([scenario.refraction, 1e-6 * scenario.refractivity]),
        "barometric": np.array([scenario.barometric_gain, 0]),
        "transponder_delay": scenario.transponder_delay_m * delays,
    }
    return {name: values for name, values in blocks.items() if values.any()}


def through_the_air(true: Calibration, seen: Array, up: Array) -> Array:
    """Where targets seem to be that are at `seen` from sensors whose vertical is `up`."""
    if (refraction := true["refraction"]) is None:
        return seen
    (bending, slowing), distance = refraction[0], np.linalg.norm(seen, axis=1, keepdims=True)
    sine = np.sum(unit(seen) * up, axis=1, keepdims=True)
    # An arc leaves its chord by half the angle through which it turns.
    leaving = unit(unit(seen) + bending * distance / (2 * _EARTH_M) * (up - sine * unit(seen)))
    heights = (distance * s * (sine + distance * s / (2 * _EARTH_M)) for s in _STEPS)
    air = sum(np.exp(-height / _THINNING_M) for height in heights) / len(_STEPS)
    return leaving * distance * (1 + slowing * air)


def biased(
    true: Calibration, sensor: Array, target: Array, seen: Array, altitude: Array, replying: Array
) -> Array:
    """(N, 4): the readings without noise. replying: the plots that a transponder gave."""
    distance = np.linalg.norm(seen, axis=-1) * (1 + true.range_gain[sensor, 0])
    distance += true.range_offset[sensor, 0]
    if (lens := true["lens"]) is not None:
        seen = seen * (1 + lens[sensor, :1] * [0, 1, 1])
    azimuth, elevation = to_angles(seen)
    if (eccentricity := true["eccentricity"]) is not None:
        sine, cosine = eccentricity[sensor].T
        azimuth = azimuth + sine * np.sin(azimuth) + cosine * np.cos(azimuth)
    if (barometric := true["barometric"]) is not None:
        altitude = altitude * (1 + barometric[0, 0])
    if (delay := true["transponder_delay"]) is not None:
        distance += delay[target, 0] * replying
    return np.column_stack([distance, azimuth, elevation, altitude])


def lasting(white: Array, track: Array, time: Array, seconds: float) -> Array:
    """Noise of the same size whose correlation along each `track` falls by e in `seconds`."""
    if not seconds:
        return white
    order = np.lexsort((time, track))
    since = np.where(np.diff(track[order]) == 0, np.diff(time[order]), np.inf)
    kept = np.append(0, np.exp(-since / seconds))[:, None]
    noise, span = white[order] * np.sqrt(1 - kept**2), 1
    while kept.any():  # each round doubles the stretch of the past that a plot has taken in
        noise[span:] += kept[span:] * noise[:-span]
        kept[span:] = kept[span:] * kept[:-span]
        span *= 2
    return noise[np.argsort(order)]
