"""From a set of files to a campaign."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import polars as pl

from .. import progress
from ..errors import InputError, unknown
from ..files import ReadOptions, Request, Source, limits
from ..files.headers import check_mapping, same_header
from ..files.readers import read_table
from ..files.table import Role
from . import roles
from .campaign import Campaign, SourceFile
from .clocks import unite
from .columns import Columns
from .conversion import convert
from .places import check_one_frame
from .schema import AXES, GEODETIC, keys_of, padded
from .sea_level import LABELLED, to_ellipsoid
from .unused import review

_ALIAS_SPAN_S = 300  # an aircraft keeps its code at least this long, and others get it only later


def read_campaign(
    sensors: Any,
    *measurements: Any,
    reference: Any = None,
    truth: Any = None,
    platforms: Any = None,
    columns: Mapping[str, str] | Sequence[tuple[str, str]] = (),
    **options: Any,
) -> Campaign:
    """Read and validate a campaign's tables; each is a path or a data frame.

    columns: our header and theirs. `options` are the other fields of `ReadOptions`.
    """
    return _read(Reader(columns, **options), sensors, measurements, reference, truth, platforms)


def read_export(tables: Mapping[str, Any], kept: Sequence[tuple[str, str]]) -> Campaign:
    """The tables that `Campaign.write` wrote, by role, with every row exactly as it stands."""
    reader = Reader(kept)
    reader.exported = True
    others = (tables.get(role) for role in ("reference", "truth", "platforms"))
    return _read(reader, tables["sensors"], [tables["measurements"]], *others)


def _read(reader: "Reader", sensors: Any, measurements: Sequence[Any], *others: Any) -> Campaign:
    references, truths, logs = map(_several, others)
    listing = reader.open(sensors, "sensors")
    frames = {listing: roles.check_sensors(listing, moving=bool(logs))}
    sites = _gather([listing], reader)
    plots = reader.measurements(measurements, sites)
    roles.check_placed(listing, plots)
    named = [file.frame["target"].drop_nulls().unique() for file in plots if file.has("target")]
    targets = tuple(pl.concat(named).unique().sort()) if named and references else ()
    tracks = [reader.open(given, "reference", targets=targets) for given in references]
    frames |= {file: roles.check_reference(file) for file in tracks}
    true = [reader.open(given, "truth") for given in truths]
    for file in true:
        roles.check_truth(file, sites["sensor"].to_list())
    poses = [reader.open(given, "platforms") for given in logs]
    frames |= {file: roles.check_platforms(file, sites) for file in poses}
    roles.check_carried(sites, plots, poses)
    check_one_frame(frames)
    to_ellipsoid(reader.files, sites, reader.options.geoid)
    reader.finish()
    return Campaign(
        _gather([listing], reader),
        _gather(plots, reader),
        _gather(tracks, reader) if tracks else None,
        _gather(true, reader) if true else None,
        tuple(SourceFile(file.summary(), file.source.raw) for file in reader.files),
        dated=any(file.dated for file in plots + tracks + poses),
        options=asdict(reader.options),
        platforms=_gather(poses, reader) if poses else None,
    )


def read_plan(
    sensors: Any,
    track: Any,
    columns: Mapping[str, str] | Sequence[tuple[str, str]] = (),
    **options: Any,
) -> Campaign:
    """Sensors and an intended path, as its reference. One blank plot stands for each target."""
    reader = Reader(columns, **{"target": "target"} | options)
    listing, path = reader.open(sensors, "sensors"), reader.open(track, "reference")
    frames = {listing: roles.check_sensors(listing, moving=None)}
    check_one_frame(frames | {path: roles.check_reference(path)})
    to_ellipsoid(reader.files, _gather([listing], reader), reader.options.geoid)
    reader.finish()
    sites, points = _gather([listing], reader), _gather([path], reader)
    blank = points.unique("target").select(
        "time_s", "target", sensor=pl.lit(sites["sensor"][0]), az_deg=0.0, el_deg=0.0
    )
    files = tuple(SourceFile(file.summary(), file.source.raw) for file in reader.files)
    return Campaign(sites, padded(blank, *keys_of("measurements")), points, files=files)


def read_measurements(
    campaign: Campaign,
    *given: Any,
    platforms: Any = None,
    columns: Sequence[tuple[str, str]] = (),
    **options: Any,
) -> Campaign:
    """Other measurements by the sensors of `campaign`. They need not share any target.

    platforms: the log that goes with them, if it is not the campaign's own.
    """
    for key in ("axes", "crs", "geoid"):  # as at its import, unless they are given anew
        options.setdefault(key, campaign.options.get(key))
    reader = Reader(columns, **options)
    plots = reader.measurements(given, campaign.sensors)
    poses = [reader.open(log, "platforms") for log in _several(platforms)]
    frames = {file: roles.check_platforms(file, campaign.sensors) for file in poses}
    if not set(frames.values()) <= {campaign.geodetic}:
        raise InputError("--platforms: give the positions in the frame of the campaign's own")
    roles.check_carried(campaign.sensors, plots, poses)
    labelled = any(file.filled(key) for file in reader.files for key in LABELLED)
    to_ellipsoid(reader.files, campaign.sensors, reader.options.geoid if labelled else None)
    reader.finish()
    dated = any(file.dated for file in plots)
    files = tuple(SourceFile(file.summary(), file.source.raw) for file in reader.files)
    log = _gather(poses, reader) if poses else campaign.platforms
    table = _gather(plots, reader)
    return Campaign(campaign.sensors, table, files=files, dated=dated, platforms=log)


class Reader:
    """Opens the files of one campaign, and does what needs all of them."""

    def __init__(self, columns: Mapping[str, str] | Sequence[tuple[str, str]], **options: Any):
        pairs = tuple(columns.items() if isinstance(columns, Mapping) else columns)
        for ours, _ in pairs:
            check_mapping(ours)
        self.options = ReadOptions(pairs, **options)
        if self.options.axes not in (None, *AXES):
            raise InputError(f"--axes: {unknown('axes', str(self.options.axes), AXES)}")
        self.files: list[Columns] = []
        self.exported = False

    def open(self, given: Any, role: Role, **known: Any) -> Columns:
        """One file, in canonical columns. `known` are further fields of its `Request`."""
        source = Source.open(given, role)
        request = Request(role, self.options, exported=self.exported, **known)
        progress.report(f"reading {source.name}")
        self.files.append(convert(source, request, read_table(source, request)))
        review(self.files[-1])
        return self.files[-1]

    def measurements(self, given: Sequence[Any], sensors: pl.DataFrame) -> list[Columns]:
        """The measurement files, checked."""
        listed = sensors.drop_nulls(["sac", "sic"]).select("sac", "sic", "sensor").rows()
        radars, files = {(sac, sic): name for sac, sic, name in listed}, []
        placed = sensors.select("sensor", *GEODETIC).drop_nulls(GEODETIC[:2]).fill_null(math.nan)
        sites, names = {row[0]: row[1:] for row in placed.rows()}, tuple(sensors["sensor"])
        for item in (item for group in given for item in _several(group)):
            files.append(self.open(item, "measurements", radars=radars, sites=sites, sensors=names))
            roles.check_measurements(files[-1], sensors)
            limits.check_shape("the measurements", sum(len(file.frame) for file in files))
        if not files:
            raise InputError("there are no measurements; give at least one file")
        return files

    def finish(self) -> None:
        """Put all files on one clock and one set of target names."""
        headers = [h for file in self.files for h in (*file.understood, *file.kept.columns)]
        for ours, theirs in self.options.columns:
            if not any(same_header(theirs, header) for header in headers):
                raise InputError(
                    f"--column {ours}={theirs}: no file has values in a column {theirs!r}; "
                    f"the headers are {', '.join(dict.fromkeys(headers))}"
                )
        timed = [file for file in self.files if file.filled("time_s")]
        unite(timed, self.options.timezone)
        _link_aliases([file for file in timed if file.has("target")])


def _several(given: Any) -> list[Any]:
    if isinstance(given, str | os.PathLike) or not isinstance(given, Sequence):
        return [] if given is None else [given]
    return list(given)


def _link_aliases(files: list[Columns]) -> None:
    """Rename the targets that other rows, at about that time, know by one better name."""
    span = (pl.col("time_s") // _ALIAS_SPAN_S).cast(pl.Int64).alias("span")
    known = [f.frame.select("alias", span, better="target") for f in files if f.has("alias")]
    if not known:
        return
    pairs = pl.concat(known).drop_nulls().unique()
    pairs = pl.concat(pairs.with_columns(pl.col("span") + step) for step in (-1, 0, 1)).unique()
    pairs = pairs.filter(pl.len().over("alias", "span") == 1).rename({"alias": "target"})
    for file in files:
        joined = file.frame.with_columns(span).join(
            pairs, ["target", "span"], "left", maintain_order="left"
        )
        if count := joined["better"].count():
            file.table.notes.append(f"{count} rows took their target's name from other rows")
        file.frame = file.frame.with_columns(target=joined["better"].fill_null(joined["target"]))


def _gather(files: list[Columns], reader: Reader) -> pl.DataFrame:
    """The files of one role as one table, with the other columns as JSON in `extra`."""
    keys = keys_of(files[0].request.role, *(file.frame for file in files))
    for file in files:  # a column that was left out must not pass for one of ours in an export
        file.kept = file.kept.rename({key: f"{key} as read" for key in keys}, strict=False)
    others = sorted({c.name for f in files for c in f.kept if c.null_count() < len(c)})
    parts = []
    for file in files:
        extra: Any = pl.lit(None, pl.String)
        if others:
            blank = pl.repeat(None, len(file.frame), dtype=pl.String, eager=True)
            cells = {key: file.kept.get_column(key, default=blank) for key in others}
            extra = pl.DataFrame(cells).to_struct().struct.json_encode()
        part = padded(file.frame, *keys).select(
            *keys,
            extra=extra,
            file=pl.lit(reader.files.index(file) + 1, pl.Int64),
            line="line",
        )
        parts.append(part)
    return pl.concat(parts)
