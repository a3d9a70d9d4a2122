"""A problem's observations, in the arrays that the kernel reads."""

import numpy as np

from ..declared.sight import EARTH_RADIUS_M
from ..geometry import Array, to_bearing
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE, Tracks
from .network import Network
from .passing import Data

_CROWD = 4  # observations by each source, in one piece of a mark that is seen again and again
_ALOFT = 0.1  # of a range
_BESIDE = 1  # a fast source's observations that a sample keeps on either side of another's
_SCANS_IN_SAMPLE = 6  # in one stretch of a sample: enough to show a velocity and a turn


def lay_out(network: Network, tracks: Tracks, per_knot: float) -> Data:
    """per_knot: how many observations lie between two knots, unless `window_s` is set."""
    problem, timeline, member = network.problem, tracks.timeline, tracks.member
    whole = slice(None) if len(member) == len(timeline) else member
    source, index = timeline.source[whole].copy(), timeline.index[whole]
    plots, reference = problem.plots, problem.used_reference
    at = index if reference is None else index.clip(max=len(plots) - 1)
    values, weight, aim = _readings(network, plots.values.take(at, axis=0), source)
    elapsed, lift = plots.time.take(at) - network.problem.epoch, plots.lift.take(at)
    if plots.spread.size:
        for angle, spread in zip((AZIMUTH, ELEVATION), plots.spread[at].T, strict=True):
            weight /= np.where(network.channel[source] == angle, spread[:, None], 1)
    if lift.any():  # an altitude is that of the point that was aimed at
        values -= (network.channel[source] == ALTITUDE) * lift[:, None]
    if reference is not None:
        own = np.flatnonzero(index >= len(plots))
        point = index[own] - len(plots)
        values[own, :3], elapsed[own] = (
            reference.position[point],
            reference.time[point] - network.problem.epoch,
        )
        share = np.nan_to_num(network.reference_sigma / reference.sigma[point], nan=1)
        weight[own] = share[:, None] * network.reads[-1]
        aim[own, 3] = np.linalg.norm(values[own, :3], axis=1) + 1e-9
        aim[own, :3], lift[own] = values[own, :3] / aim[own, 3:], 0
    pose, doubt = source, np.zeros((len(network), 2))
    if problem.platforms is not None:  # each plot from a platform has a pose of its own
        moving = np.append(problem.sensors.moving, False)[source]
        pose = np.where(moving, len(network) + np.cumsum(moving) - 1, source)
    if network.assumed.any():
        doubt[: network.sensors] = np.c_[
            ~network.has("elevation", "altitude"), ~network.has("azimuth")
        ]
    begin, spacing, points = _knots(network, tracks, per_knot)
    return Data(
        network.globe,
        network.scales.reach,
        tracks.degree + 1,
        source,
        timeline.target[whole].copy(),
        pose,
        elapsed,
        lift,
        values,
        weight,
        aim,
        doubt,
        network.channel,
        tracks.first,
        begin,
        spacing,
        tracks.block,
        points,
    )


def _readings(network: Network, read: Array, source: Array) -> tuple[Array, Array, Array]:
    """`Data.values`, `weight` and `aim`, from the plots' four channels."""
    over = np.flatnonzero(np.abs(read[:, ELEVATION]) > np.pi / 2)  # the same bearing, as usual
    read[over, ELEVATION] = np.copysign(np.pi, read[over, ELEVATION]) - read[over, ELEVATION]
    read[over, AZIMUTH] += np.pi
    azimuth, elevation = (read[:, angle].astype(np.float32) for angle in (AZIMUTH, ELEVATION))
    if len(blind := np.flatnonzero(np.isnan(elevation))):
        elevation[blind] = _elevations(network, read[blind], source[blind])
    aim = np.empty((len(read), 4), np.float32)
    aim.T[:3], aim[:, 3] = to_bearing(azimuth, elevation, axis=0), np.fmax(read[:, RANGE], 0)
    # Azimuth says nothing at the zenith, and its model is singular there: fade it out within 3°.
    level = np.cos(elevation)

    if network.assumed.any():
        aim[np.isnan(azimuth), :3] = 0, 0, -_ALOFT  # a range alone: somewhere above its sensor
        assumed = np.full(len(read), network.assumed_height)
        if network.problem.settings.surface is None:
            assumed[~np.isnan(read[:, ELEVATION:]).all(axis=1)] = np.nan
        level[np.isnan(read[:, ELEVATION:]).all(axis=1)] = 1
        read = np.column_stack([read, assumed])
    channel = network.channel.clip(max=read.shape[1] - 1)
    if (channel == channel[0]).all():
        values = read.take(channel[0], axis=1)
    else:
        values = np.take_along_axis(read, channel[source], axis=1)
    weight = (values == values).astype(np.float32)
    if not network.reads.all():
        weight *= network.reads[source]
    steep = np.flatnonzero(level < 0.05)
    fading = ((level[steep] - 0.01) / 0.04).clip(0)[:, None]
    weight[steep] *= np.where(channel[source[steep]] == AZIMUTH, fading, 1)
    return values, weight, aim


def _elevations(network: Network, read: Array, source: Array) -> Array:
    """Roughly, for level sensors that read none: from the altitude, or from an assumed one."""
    sensors, distance, height = network.problem.sensors, read[:, RANGE], read[:, ALTITUDE]
    steepest: Array | float = 1.0
    if network.assumed.any():
        steepest = np.where(np.isnan(height + distance), 0.7, 1)
        height = np.nan_to_num(height, nan=network.assumed_height)
        distance = np.nan_to_num(distance, nan=network.scales.reach)
    rise = height - sensors.earth.altitude(sensors.sites)[0].take(source, mode="clip")
    rise -= network.globe.is_round * (distance**2 - rise**2) / (2 * EARTH_RADIUS_M)
    return np.arcsin(np.nan_to_num(rise / distance).clip(-steepest, steepest))


def _knots(network: Network, tracks: Tracks, per_knot: float) -> tuple[Array, Array, Array]:
    """`Data.begin`, `spacing` and `points`."""
    time, sizes = tracks.timeline.time, np.diff(tracks.first)
    begin = time[tracks.member[tracks.first[:-1]]] - network.problem.epoch
    if not tracks.degree:
        return begin, np.ones(len(begin)), np.arange(len(begin) + 1)
    span = time[tracks.member[tracks.first[1:] - 1]] - network.problem.epoch - begin
    # A piece that is over in an instant gets a scan's room, in which its clocks may move.
    length, window = np.maximum(span, network.scales.scan), network.problem.settings.window_s
    knots = sizes / per_knot if window is None else np.minimum(4 * span / window, 2 * sizes)
    knots = np.rint(knots).clip(1).astype(int)
    return begin - (length - span) / 2, length / knots, np.append(0, np.cumsum(knots + 3))


def excerpt(network: Network, tracks: Tracks, plots: int) -> Tracks:
    """Short stretches from all over `tracks`, with about so many `plots` of each source.

    It is `tracks` itself, if that would leave out less than half.
    """
    timeline, member = tracks.timeline, tracks.member
    source = timeline.source[member]
    counts = np.bincount(source, minlength=len(network))
    if counts.max() <= 2 * plots:
        return tracks
    if tracks.degree:
        if (lone := _lone(source)).mean() > 0.5:
            fewer = Tracks.grouped(timeline, tracks.degree, member[~lone], tracks.piece[~lone])
            return excerpt(network, fewer, plots)
        piece, time = tracks.piece, timeline.time[member]
        span = _SCANS_IN_SAMPLE * np.nanmax(np.append(timeline.periods, network.scales.scan))
        within = ((time - time[tracks.first[piece]]) / span).astype(int)
        fresh = np.flatnonzero((piece[1:] != piece[:-1]) | (within[1:] != within[:-1])) + 1
        first = np.concatenate([[0], fresh, [len(member)]])
    elif len(member) > _CROWD * len(network) * len(tracks):
        return _thinned(tracks, source, (plots / counts.clip(1))[source])
    else:
        first = tracks.first
    wanted = np.maximum.reduceat((plots / counts.clip(1))[source], first[:-1])
    chosen = np.flatnonzero(np.arange(len(wanted)) * (np.sqrt(5) - 1) / 2 % 1 < wanted)
    sizes = first[chosen + 1] - first[chosen]
    if sizes.sum() > len(member) / 2:
        return tracks
    at = np.repeat(first[chosen] - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())
    return Tracks.grouped(timeline, tracks.degree, member[at], np.repeat(chosen, sizes))


def _lone(source: Array) -> Array:
    """The inner part of each long run of one source's observations, which nothing else checks."""
    changes = np.cumsum(np.append(0, source[1:] != source[:-1]))
    padded = np.pad(changes, _BESIDE, constant_values=-1)
    return padded[: len(source)] == padded[2 * _BESIDE :]


def _thinned(tracks: Tracks, source: Array, wanted: Array) -> Tracks:
    """Every piece, with the `wanted` share of its observations and each source's first."""
    piece = tracks.piece
    kept = np.arange(len(source)) * (np.sqrt(5) - 1) / 2 % 1 < wanted
    kept[1:] |= (source[1:] != source[:-1]) | (piece[1:] != piece[:-1])
    return Tracks.grouped(tracks.timeline, 0, tracks.member[kept], piece[kept])
