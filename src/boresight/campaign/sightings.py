"""Every form of reading as range, azimuth, elevation and altitude, and back."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..declared.kinds import kind_of
from ..geometry import Array, to_angles, to_bearing
from ..geometry.lens import Lens
from .schema import AXES, DISTORTION, PINHOLE, PIXELS, READINGS, TO_SI, XYZ, filled, numbers

_VARIED = 5  # plots of different things, which would not all give one reading


@dataclass(eq=False)
class Sightings:
    """sensor: (N,) indices. values: (N, 4), the `READINGS` in metres and radians.

    spread: (N, 2), as `Lens.spread` and else one; None if no sensor reads pixels.
    lenses: of those that do. A row whose pixel has no direction is left without any value.
    """

    sensor: Array
    values: Array
    spread: Array | None = None
    lenses: dict[int, Lens] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, sensors: pl.DataFrame, rows: pl.DataFrame, fillers: bool = True) -> "Sightings":
        """Of a campaign's tables. fillers: leave out any reading that never changes."""
        found = cls(codes(rows["sensor"], sensors["sensor"]), numbers(rows, *READINGS) * TO_SI)
        if filled(rows, "x_m"):
            found._from_vectors(rows)
        if filled(rows, "u_px"):
            found._from_pixels(sensors, rows)
        if fillers:
            found._without_fillers(sensors["sensor"].to_list())
        return found

    def kinds(self, count: int) -> list[str | None]:
        """Of each of `count` sensors; None for one without a reading."""
        read = [np.bincount(self.sensor, has, count) for has in ~np.isnan(self.values.T)]
        return [kind_of(*own) if any(own) else None for own in zip(*read, strict=True)]

    def _from_vectors(self, rows: pl.DataFrame) -> None:
        """Without z, as from a scanner in one plane, there is no elevation."""
        given = numbers(rows, *XYZ)
        for name, axes in AXES.items():
            own = rows["axes"].eq_missing(name).to_numpy() & np.isnan(self.values[:, 1])
            vectors = np.nan_to_num(given[own]) @ axes.T
            azimuth, elevation = to_angles(vectors)
            polar = np.linalg.norm(vectors, axis=1), azimuth, elevation + 0 * given[own, 2]
            self.values[own, :3] = np.column_stack(polar)

    def _from_pixels(self, sensors: pl.DataFrame, rows: pl.DataFrame) -> None:
        pixels, self.spread = numbers(rows, *PIXELS), np.ones((len(rows), 2))
        imaged = ~np.isnan(pixels[:, 0]) & np.isnan(self.values[:, 1])
        intrinsics = np.nan_to_num(numbers(sensors, *PINHOLE, *DISTORTION))
        for s in np.unique(self.sensor[imaged]).tolist():
            own = np.flatnonzero(imaged & (self.sensor == s))
            lens = self.lenses[s] = Lens(*intrinsics[s].tolist())
            vectors = lens.to_vectors(pixels[own])
            lost = np.isnan(vectors[:, 0])
            self.values[own[lost]], own, vectors = np.nan, own[~lost], vectors[~lost]
            self.values[own, 1], self.values[own, 2] = to_angles(vectors)
            self.spread[own] = lens.spread(vectors)
            if lost.any():
                (self.warnings if lost.mean() > 0.1 else self.notes).append(
                    f"{lost.sum()} of the {len(lost)} pixels of {sensors['sensor'][s]} lie where "
                    "its distortion model cannot be inverted, and were not used."
                )

    def _without_fillers(self, names: list[str]) -> None:
        """A logger fills in what its sensor cannot measure. An altitude may well be constant."""
        order = np.argsort(self.sensor.astype(np.int16), kind="stable")
        counts = np.bincount(self.sensor, minlength=len(names))
        for name, own in zip(names, np.split(order, counts.cumsum()[:-1]), strict=True):
            probed = self.values[own[:: len(own) // 200 + 1], :3]
            for channel in _constant(probed):
                if channel in _constant(self.values[own, :3]):
                    value = np.nanmax(probed[:, channel]) / TO_SI[channel] + 0.0
                    self.values[own, channel] = np.nan
                    if channel == 1:  # an elevation is of no use alone
                        self.values[own, 2] = np.nan
                    self.warnings.append(
                        f"{name}'s {('range', 'azimuth', 'elevation')[channel]} is always "
                        f"{value:.4g}{' m' if channel == 0 else '°'}: it was taken for a filler, "
                        "and not used."
                    )


def _constant(polar: Array) -> list[int]:
    """Which of range, azimuth and elevation are fillers, since they stay while another varies."""
    distance, azimuth, elevation = (column[~np.isnan(column)] for column in polar.T)

    def stays(values: Array, within: float = 0.0) -> bool:
        return len(values) >= _VARIED and np.ptp(values) <= within

    if len(np.unique(azimuth[:1000])) >= _VARIED and np.ptp(azimuth) > 1e-6:
        unit_vectors = stays(np.append(distance, 1), 2e-3) and stays(distance, 2e-3)
        return [0] * bool(stays(distance) or unit_vectors) + [2] * bool(stays(elevation))
    level = not len(elevation) or stays(elevation)
    ranging = len(np.unique(distance[:1000])) >= _VARIED
    return [1] * bool(ranging and level and stays(azimuth) and azimuth[0] == 0)


def as_read(sensors: pl.DataFrame, rows: pl.DataFrame, values: Array) -> pl.DataFrame:
    """`rows` with other `values`, each in the form that it came in.

    Pixels get their angles too, since a corrected direction may lie outside the image.
    """
    polar = values / TO_SI
    columns: dict[str, Array] = {}
    direct = rows["az_deg"].is_not_null().to_numpy()
    vectors = to_bearing(values[:, 1], np.nan_to_num(values[:, 2]))
    if filled(rows, "x_m"):
        given = numbers(rows, *XYZ).copy()
        for name, axes in AXES.items():
            own = rows["axes"].eq_missing(name).to_numpy() & ~direct
            length = np.where(
                values[own, 0] > 0, values[own, 0], np.linalg.norm(given[own], axis=1)
            )
            given[own] = vectors[own] @ axes * length[:, None] + 0 * given[own]
            polar[own, :3] = np.nan
        columns |= dict(zip(XYZ, given.T, strict=True))
    if filled(rows, "u_px"):
        before, pixels = Sightings.of(sensors, rows, False), numbers(rows, *PIXELS).copy()
        for s, lens in before.lenses.items():
            own = (before.sensor == s) & ~direct
            pixels[own] = lens.to_pixels(vectors[own])
        columns |= dict(zip(PIXELS, pixels.T, strict=True))
    if direct.any() and not (rows["az_deg"] < 0).any():
        polar[direct, 1] %= 360
    columns |= dict(zip(READINGS, polar.T, strict=True))
    return rows.with_columns(pl.DataFrame(columns, nan_to_null=True))


def codes(values: pl.Series, names: pl.Series) -> Array:
    """The index of each value in `names`; -1 for one that is not there."""
    indices = pl.int_range(len(names), eager=True)
    return values.replace_strict(names, indices, default=-1, return_dtype=pl.Int64).to_numpy()
