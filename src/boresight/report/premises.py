"""What a result rests on, as tables: sites, mountings, noise, and the settings in words."""

import numpy as np

from ..declared.blocks import ANGLES
from ..display.biases import estimated, in_words
from ..display.listing import Listing, figure
from ..display.results import CHANNEL_LABELS
from ..geometry import to_euler
from ..problem import UNNAMED, Problem
from ..result import Result
from ..scoring.residuals import UNITS, numbers

_PLACES = {  # by whether the Earth is round: each coordinate's header and decimals
    True: {"latitude (°)": 8, "longitude (°)": 8, "ellipsoidal height (m)": 3},
    False: {"north (m)": 3, "east (m)": 3, "down (m)": 3},
}


def sites(problem: Problem) -> Listing:
    """As they were stated."""
    sensors = problem.sensors
    places, mountings = sensors.earth.to_places(sensors.sites), to_euler(sensors.mountings)
    columns = {"sensor": list(sensors.names)}
    for (header, decimals), own in zip(
        _PLACES[sensors.earth.origin is not None].items(), places.T, strict=True
    ):
        cells = [f"{value:z.{decimals}f}" for value in own]
        columns[header] = np.where(
            sensors.unsurveyed, "unknown", np.where(sensors.moving, "moving", cells)
        ).tolist()
    if (log := problem.platforms) is not None:
        columns["platform, lever arm (m)"] = [
            f"{log.names[p]}: {x:zg}, {y:zg}, {z:zg}" if p >= 0 else ""
            for p, (x, y, z) in zip(sensors.platform, sensors.levers.round(3), strict=True)
        ]
    columns["± (m)"] = list(map(figure, numbers(sensors.site_sigmas)))
    for angle, own in zip(ANGLES, np.degrees(mountings).T, strict=True):
        columns[f"{angle} (°)"] = [f"{round(value, 4):zg}" for value in own]
    columns["± (°)"] = list(map(figure, numbers(np.degrees(sensors.prior_sigmas))))
    return Listing.of("Sites and nominal mountings, as stated", columns)


def noise(problem: Problem, result: Result) -> Listing:
    """Each sensor's, as stated and as its residuals show it."""
    names, stated = problem.sensors.names, problem.sensors.sigmas * UNITS
    columns = {"sensor": list(names)}
    for channel, (key, header) in enumerate(CHANNEL_LABELS.items()):
        found = [getattr(result.sensor(name).noise, key) for name in names]
        columns[header] = [
            f"{figure(given) or 'none'} / {figure(shown) or '?'}" if reads else ""
            for given, shown, reads in zip(
                numbers(stated[:, channel]), found, problem.readings[:, channel], strict=True
            )
        ]
    columns["focal length (px)"] = list(map(figure, numbers(problem.sensors.focals)))
    return Listing.of("Noise of one plot, stated / found", columns)


def _matching(problem: Problem, result: Result) -> str:
    if result.match == "names":
        return "by the targets' names, as they were given"
    names = "each sensor's own tracks" if result.match == "tracks" else "bare plots"
    count = sum(problem.targets[t] != UNNAMED for t in np.unique(problem.plots.target))
    return f"by position: {names} were joined into {count} common target{'s' * (count != 1)}"


def question(problem: Problem, result: Result) -> dict[str, str]:
    """What was asked, by topic."""
    settings, reference = problem.settings, problem.reference
    sigmas = zip(*(sensor.formal_sigma_deg for sensor in result.sensors), strict=True)
    found = [angle for angle, own in zip(ANGLES, sigmas, strict=True) if any(own)]
    evident, weighed = estimated(result)
    found += [in_words(evident)] * bool(evident)
    doubt = "The data does not clearly show these. What it leaves open is in the sigmas."
    targets = [f"{problem.still.sum()} stand still"] * bool(problem.still.any())
    targets += [f"at a height of {settings.surface:g} m"] if settings.surface is not None else []
    use = "held out, and used only to score" if settings.holdout_reference else "used in the fit"
    if reference and len(stated := reference.sigma[reference.sigma > 0]):
        use = f"stated to be good to {figure(float(np.median(stated)), 2)} m, {use}"
    rows = counts.read if (counts := result.reference_observations) else len(reference or ())
    use = use if reference else "of no use"
    return {
        "Asked for": ", ".join(result.settings.get("estimate", ["rotation"])),
        "Estimated": ", ".join(found) or "nothing could be",
        **({"Also weighed": f"{in_words(weighed)}. {doubt}"} if weighed else {}),
        "Held fixed": ", ".join(settings.fix) or "no sensor",
        **({"Targets": "; ".join(targets)} if targets else {}),
        "Matching": _matching(problem, result),
        "Reference": f"{rows} points, {use}" if rows else "none",
        "Tolerance": f"±{result.tolerance.deg:g}° on each angle"
        if result.tolerance
        else "none set",
    }
