"""Changes to a flight that might serve its weakest angle."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..geometry import from_rotvec
from ..problem import AZIMUTH, RANGE
from .flight import Flight
from .forecast import Forecast

_GNSS_M, _RTK_M = 2.0, 0.03
_TRIED = 4  # sensors, the least certain ones, that are tried as the fixed one


def candidates(flight: Flight, planned: Forecast) -> Iterator[tuple[str, str, Flight]]:
    """The kind of each remedy, what to do, and the flight with it."""
    sensors, settings, positions = flight.sensors, flight.settings, flight.path.position
    distances = np.linalg.norm(positions - sensors.sites[:, None], axis=-1)
    if flight.reference_sigma is None:
        across = sensors.sigmas[:, AZIMUTH] * np.median(distances, axis=1)
        blur = np.fmax(across, sensors.sigmas[:, RANGE]).min()
        sigma = _GNSS_M if blur > _GNSS_M else _RTK_M
        words = f"Log the target's GNSS, good to {sigma:g} m"
        yield "reference", words, replace(flight, reference_sigma=sigma)

    doubtful = [sensors.names[s] for s in np.argsort(-planned.ranked.max(axis=1), kind="stable")]
    if len(movable := [name for name in doubtful if name not in settings.fix]) > 1:
        for name in movable[:_TRIED]:
            held = replace(settings, fix=(*settings.fix, name))
            yield (
                "fix",
                f"Align {name} by other means, and --fix it",
                replace(flight, settings=held),
            )

    # A height that a target might manage: as much again as it has, or a tenth of its range.
    heights, up = sensors.earth.altitude(positions)
    above = np.median(heights) - sensors.earth.altitude(sensors.sites)[0].mean()
    rise = float(f"{min(max(above, np.median(distances) / 10), 5000):.1g}")
    if settings.surface is None:
        yield "higher", f"Fly it again, {rise:g} m higher", flight.and_again(positions + rise * up)

    middle = positions.mean(axis=0)
    quarter = from_rotvec(np.pi / 2 * sensors.earth.altitude(middle[None])[1])[0]
    crossing = middle + (positions - middle) @ quarter
    yield "crossing", "Fly it again, turned 90° about its middle", flight.and_again(crossing)
    yield "longer", "Fly it twice", flight.and_again(positions)
