"""A further bias as a picture: the residuals without its correction, and with it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..declared.blocks import Block
from ..declared.channels import IS_ANGLE, NAMES
from ..geometry import Array
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE
from ..result import Result
from .drawing import COLOURS, WIDE, canvas, colours, legend, length_unit, thin
from .residuals import running_median
from .seen import BY_TARGET, LABELS, Seen, compact

_DOTS = 3000
_GROWS_WITH = {  # for the other blocks, it is chosen from the data
    "range_offset": RANGE,
    "range_gain": RANGE,
    "refraction": RANGE,
    "eccentricity": AZIMUTH,
    "barometric": ALTITUDE,
}
_MEANINGS = {
    "range_offset": "Subtract it from the sensor's ranges.",
    "range_gain": "Divide the sensor's ranges by one plus this.",
    "time_offset": "Subtract it from the sensor's time stamps.",
    "clock_drift": "The microseconds that the clock gains in a second. Its time offset is that at "
    "{epoch:.3f} s.",
    "position": "Add it to the stated site or, on a platform, to the lever arm.",
    "eccentricity": "Azimuths read too high by these times the sine and the cosine of the azimuth.",
    "lens": "The image is too large by the share focal + radial · tan² of the angle off the axis.",
    "refraction": "Rays curve by the bending times the Earth's curvature. Near the ground, ranges "
    "read too long by the share of the slowing.",
    "barometric": "Reported altitude = (1 + gain) · height + offset.",
    "transponder_delay": "Subtract it from the target's ranges.",
    "reference_offset": "Subtract it from the reference's positions.",
}


def meaning(block: Block, result: Result) -> str:
    """Which sign is which."""
    usual = "A sensor reads the truth plus this."
    words = _MEANINGS.get(block.name, usual).format(epoch=result.clock_epoch_s or 0)
    found = block.name == "position" and any(sensor.site for sensor in result.sensors)
    return words + " Where no site was stated, take the one that was found." * found


def picture(block: Block, without: Seen, after: Seen, sources: Sequence[str]) -> Figure:
    """Of the channel whose residuals change most, against what best shows that change.

    That need not be a channel that the block touches: the tracks follow an altitude that every
    radar reports alike, and the ranges then disagree.
    """
    _, ours, theirs = np.intersect1d(after.index, without.index, return_indices=True)
    good = ~after.outlier[ours]
    after, without = after.take(ours[good]), without.take(theirs[good])
    change = without.residual - after.residual
    channel = int(np.nansum((change / after.sigma) ** 2, axis=0).argmax())
    read = np.isfinite(change[:, channel])
    after, without, change = after.take(read), without.take(read), change[read, channel]
    words, x = _abscissa(block, after, channel, change)

    unit = "°" if IS_ANGLE[channel] else " m"
    present = np.unique(after.source)
    shown = np.random.default_rng(0).permutation(thin(np.arange(len(after)), _DOTS))
    with canvas(3.1, 1, 2, WIDE, sharex=True, sharey=True) as (figure, pair):
        for plot, seen, state in zip(pair, (without, after), ("Without", "With"), strict=True):
            y = seen.residual[:, channel]
            style = {"alpha": 0.35 if len(shown) > 200 else 0.9, "lw": 0, "rasterized": True}
            plot.axhline(0, c="grey", lw=0.6)
            plot.scatter(x[shown], y[shown], 7, colours(after.source[shown]), **style)
            for s in present[: len(COLOURS)] if block.owner != "target" else ():
                own = after.source == s
                plot.plot(*running_median(x[own], y[own], 15), c=colours(s), lw=1.5)
            rms = np.sqrt(np.mean(y**2)) if len(y) else np.nan
            title = f"{state} the {block.name.replace('_', ' ')} correction: RMS {rms:.3g}{unit}"
            plot.set(xlabel=words, title=title)
            plot.locator_params("x", integer=words == BY_TARGET)
        if len(after):
            both = np.abs([without.residual[:, channel], after.residual[:, channel]])
            edge = 1.2 * np.quantile(both, 0.99, axis=1).max() or 1.0
            pair[0].set_ylim(-edge, edge)
        pair[0].set_ylabel(f"residual of {LABELS[channel]}")
        if 0 < len(present) <= len(COLOURS):
            marks = [Line2D([], [], c=colours(s), lw=2) for s in present]
            legend(figure, marks, [sources[s] for s in present])
    return figure


def _abscissa(block: Block, seen: Seen, channel: int, change: Array) -> tuple[str, Array]:
    """Of the quantities that a bias can depend on, the one in which `change` is smoothest."""
    if block.owner == "target":
        return BY_TARGET, seen.target + 1
    unit, size = length_unit(seen.fitted[:, RANGE].max(initial=0))
    geometry = {
        RANGE: (f"range ({unit})", seen.fitted[:, RANGE] / size),
        AZIMUTH: ("azimuth (°)", compact(seen.fitted[:, AZIMUTH])),
        ELEVATION: (LABELS[ELEVATION], seen.fitted[:, ELEVATION]),
        ALTITUDE: (LABELS[ALTITUDE], seen.fitted[:, ALTITUDE]),
    }
    if block.name in _GROWS_WITH:
        return geometry[_GROWS_WITH[block.name]]
    choices = dict([seen.order])
    if block.acts_on == "clock":
        choices[f"change of {LABELS[channel]} in a second"] = _rate(seen, channel)
    elif block.owner == "sensor":
        choices |= dict(geometry.values())

    def roughness(x: Array) -> float:
        """What a parabola for each sensor leaves."""
        left = 0.0
        for s in np.unique(seen.source):
            own = seen.source == s
            basis = np.vander((x[own] - x[own].mean()) / (np.ptp(x[own]) or 1), 3)
            left += np.sum((change[own] - basis @ np.linalg.lstsq(basis, change[own])[0]) ** 2)
        return left

    return min(choices.items(), key=lambda choice: roughness(choice[1]))


def _rate(seen: Seen, channel: int) -> Array:
    """Of the fitted reading, between a sensor's plots of one target; zero for a lone plot."""
    order, rate = np.lexsort((seen.time, seen.target, seen.source)), np.zeros(len(seen))
    steps, seconds = np.diff(seen.fitted[order, channel]), np.diff(seen.time[order])
    if NAMES[channel] == "azimuth":
        steps = (steps + 180) % 360 - 180
    same = (np.diff(seen.source[order]) == 0) & (np.diff(seen.target[order]) == 0) & (seconds > 0)
    rate[order[:-1][same]] = rate[order[1:][same]] = steps[same] / seconds[same]
    return rate
