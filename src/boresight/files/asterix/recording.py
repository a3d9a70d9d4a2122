"""From a recording to a table, in one pass that keeps only the rows of use."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import polars as pl

from ...errors import InputError
from .. import limits
from ..source import Source
from ..table import Request, Table
from . import names, rows, sites, times
from .blocks import Batch, Blocks, tally
from .records import NO_SOURCE, Records
from .rows import DAY

_WANTED = {"measurements": (2, 34, 48, 1), "reference": (21,)}
_OLD_EDITIONS = {"0.26": "0.24 to 0.26", "0.23": "0.23"}
_TIME = "time of day (UTC)"
_MOST_LISTED = 40


def read(source: Source, request: Request) -> Table:
    """The plots of the listed radars, or the ADS-B reports."""
    if request.role not in _WANTED:
        raise InputError(
            f"{source.name}: an ASTERIX recording cannot serve as the {request.role} file"
        )
    return _Recording(source, request).table()


class _Recording:
    def __init__(self, source: Source, request: Request) -> None:
        self.name, self.request, self.wanted = source.name, request, _WANTED[request.role]
        self.radars = {256 * sac + sic: name for (sac, sic), name in request.radars.items()}
        self.dropped: Counter[str] = Counter()
        self.notes: list[str] = []
        self.blocks = Blocks(source.name, source.data, self.dropped)
        self.sources: set[int] = set()
        self.plots: Counter[int] = Counter()  # of each source, listed or not
        self.editions: dict[int, Counter[str | None]] = defaultdict(Counter)  # blocks that fit each
        self.with_heights: set[int] = set()  # the sources that have given one
        self.sites: dict[int, sites.Site] = {}

    def table(self) -> Table:
        frame, clocks = self._gather()
        if self.request.role == "reference":
            frame = self._without_old_editions(frame)
        elif len(frame):
            frame = self._with_full_times(frame, clocks)
        if frame.is_empty():
            raise self._nothing()
        clocks = clocks.filter(pl.col("source").is_in(list(self.radars)))
        frame = self._without_duplicates(self._with_days(frame, clocks))
        cells, aliases = names.spelt(frame)
        nanoseconds = (frame["time"] * 1e9).round().cast(pl.Int64)
        cells.insert_column(0, nanoseconds.cast(pl.Duration("ns")).alias(_TIME))
        if self.request.role == "reference":
            cells = cells.hstack(frame.select("lat_deg", "lon_deg", "height_ft", "cat"))
        else:
            cells = cells.hstack(self._readings(frame))
            self._note_radars(frame)
        dropped, notes = dict(+self.dropped), self.blocks.notes + self.notes
        return Table(
            cells, self.blocks.format, frame["block"], "block", dropped, notes, aliases=aliases
        )

    def _gather(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The usable rows and the full times, each in the order of the recording."""
        kept, clocks, count = [], [], 0
        for batch in self.blocks:
            parts: list[pl.DataFrame] = []
            ticks: list[pl.DataFrame] = []
            for records in self._records(batch):
                if records.category == 21:
                    parts.append(rows.reports(records, self.dropped))
                    self._count_editions(batch, records)
                if records.category in (1, 48):
                    parts.append(rows.plots(records, list(self.radars), self.dropped))
                    self.plots += tally(records.source)
                if records.category != 1:
                    ticks.append(rows.clocks(records))
                if records.category == 34:
                    self.sites |= sites.stated(records)
            kept.append(self._without_bare_echoes(pl.concat(parts)).sort("place"))
            clocks.append(pl.concat(ticks).sort("place"))
            limits.check_shape(self.name, count := count + len(kept[-1]), kept[-1].width)
        others = (
            n for category, n in self.blocks.categories.items() if category not in self.wanted
        )
        self.dropped["blocks of other categories"] = sum(others)
        if not kept:
            raise self._nothing()
        return self._without_bare_echoes(pl.concat(kept)), pl.concat(clocks)

    def _without_bare_echoes(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Range and azimuth alone are kept only of a primary radar, which never gives a height."""
        if self.request.role == "reference":
            return frame
        self.with_heights |= set(frame["source"].filter(~frame["heightless"]).unique())
        bare = frame["heightless"] & frame["source"].is_in(list(self.with_heights))
        self.dropped[rows.NO_HEIGHT] += int(bare.sum())
        return frame.filter(~bare) if bare.any() else frame

    def _records(self, batch: Batch) -> list[Records]:
        """On a line that carries one source alone, not every block need name it."""
        found = [Records(batch, category) for category in self.wanted]
        self.sources |= {s for records in found for s in tally(records.source)} - {NO_SOURCE}
        if len(self.sources) == 1:
            for records in found:
                records.source[:] = min(self.sources)
        return found

    def _count_editions(self, batch: Batch, current: Records) -> None:
        for edition in (None, *_OLD_EDITIONS):
            records = Records(batch, 21, edition) if edition else current
            for source, count in tally(records.source[records.first]).items():
                self.editions[source][edition] += count

    def _without_old_editions(self, reports: pl.DataFrame) -> pl.DataFrame:
        """No block states its edition, and some fit several: a station's is the best fit."""
        for source, fitting in self.editions.items():
            edition = max((None, *_OLD_EDITIONS), key=fitting.__getitem__)
            if edition is not None:
                cause = f"blocks of CAT021 edition {_OLD_EDITIONS[edition]}"
                self.dropped[cause] += fitting[edition]
                reports = reports.filter(pl.col("source") != source)
        return reports

    def _with_full_times(self, plots: pl.DataFrame, clocks: pl.DataFrame) -> pl.DataFrame:
        time, short = plots["time"].to_numpy().copy(), plots["cat"].to_numpy() == 1
        source = plots["source"].to_numpy()
        if short.any() and clocks.is_empty():
            raise InputError(
                f"{self.name}: CAT001 times wrap every 512 s, and the recording has no CAT002 or "
                "other full time to complete them; record the service messages too"
            )
        for radar in np.unique(source[short]):
            chosen, name = short & (source == radar), self.radars[radar]
            own = plots.select("place", "source", "time", "azimuth").filter(chosen)
            time[chosen], borrowed = times.complete(own, clocks)
            if np.isnan(time[chosen]).all():
                self.notes.append(
                    f"no plot of {name} has a sure time of day; record its CAT002 messages too"
                )
            elif borrowed:
                self.notes.append(f"{name} sends no full time, and takes the other radars' clock")
            elif count := (own["time"].is_nan().to_numpy() & ~np.isnan(time[chosen])).sum():
                self.notes.append(f"{count} plots of {name} are timed by its antenna's messages")
        self.dropped["CAT001 plots whose time is in doubt"] = int(np.isnan(time).sum())
        return plots.with_columns(time=time).drop_nans("time")

    def _with_days(self, frame: pl.DataFrame, clocks: pl.DataFrame) -> pl.DataFrame:
        """Less than a day stays as times of day, which can be joined to any other file's."""
        seconds = times.count_days(frame, clocks)
        if (span := np.ptp(seconds)) < DAY:
            return frame
        self.notes.append(
            f"the recording spans {span / 3600:.1f} h, so times run on from its first midnight"
        )
        return frame.with_columns(time=seconds - DAY * (seconds.min() // DAY))

    def _without_duplicates(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A hash picks out the few rows that are worth comparing."""
        ignored = ["place", "block", "cat", *["source"] * (self.request.role == "reference")]
        hashes = frame.drop(ignored).hash_rows().to_numpy()
        ordered = np.sort(hashes)
        alike = pl.Series(hashes).is_in(pl.Series(ordered[1:][np.diff(ordered) == 0]).implode())
        again = alike.to_numpy().copy()
        again[again] = ~frame.drop(ignored).filter(alike).to_struct().is_first_distinct()
        self.dropped["duplicates"] = int(again.sum())
        return frame.filter(~again)

    def _readings(self, plots: pl.DataFrame) -> pl.DataFrame:
        return plots.select(
            sensor=pl.col("source").replace_strict(self.radars, return_dtype=pl.String),
            range_nm=pl.col("range") / 256,
            az_deg=pl.col("azimuth").cast(pl.Float64) * (360 / 2**16),
            flight_level=pl.when(~pl.col("heightless")).then(pl.col("level") / 4),
            cat="cat",
        )

    def _note_radars(self, plots: pl.DataFrame) -> None:
        self.notes += names.lacking(plots)
        if count := plots["measured"].sum():
            self.notes.append(
                f"{count} plots have the radar's measured height (I048/110) for a flight level"
            )
        primary = sorted(plots["source"].filter(plots["heightless"]).unique())
        self.notes += [f"{self.radars[s]} is a primary radar: range and azimuth" for s in primary]
        silent = [name for source, name in self.radars.items() if source not in self.plots]
        if silent and (unlisted := self.plots.keys() - self.radars.keys()):
            self.notes.append(
                f"there is no plot of {_some(silent)}; the sac/sic that are not listed are "
                + self._pairs(unlisted)
            )
        for source, name in self.radars.items():
            if source in self.sites:
                self.notes.append(
                    sites.compare(name, self.sites[source], self.request.sites.get(name))
                )

    def _pairs(self, sources: Iterable[int]) -> str:
        busiest = sorted(sources, key=lambda source: (-self.plots[source], source))
        return _some(
            ("none stated" if source == NO_SOURCE else f"{source >> 8}/{source & 255}")
            + f" ({self.plots[source]} plots)"
            for source in busiest
        )

    def _nothing(self) -> InputError:
        """Say what the recording holds instead, and what to do."""
        plots, categories = self.request.role == "measurements", self.blocks.categories
        skipped = ", ".join(f"{n} {cause}" for cause, n in (+self.dropped).items()) or "nothing"
        if self.plots and not self.plots.keys() & self.radars.keys():
            remedy = "put those of your radars in the sensors file's columns sac and sic"
            return InputError(
                f"{self.name}: no plot is of a listed radar. The recording has the sac/sic "
                f"{self._pairs(self.plots)}; {remedy}"
            )
        if not plots and (self.blocks.damaged[21] or "edition" in skipped):
            remedy = "CAT021 is read from edition 2.1 on; have the station send such an edition"
        elif not categories:
            remedy = "No block of a known category was found; check that it is ASTERIX, and whole"
        elif categories.keys() & ({1, 48} if plots else {21}):
            remedy = "Use a recording of aircraft in flight"
        else:
            held = _some(f"CAT{category:03}" for category in sorted(categories))
            remedy = (
                f"It holds {held}; plots are read from CAT001 and CAT048, a reference from CAT021"
            )
        wanted = "plots of the listed sac,sic" if plots else "CAT021 reports"
        found = "; ".join([f"no usable {wanted}", f"skipped {skipped}", *self.notes])
        return InputError(f"{self.name}: {found}. {remedy}")


def _some(words: Iterable[str]) -> str:
    listed = list(words)
    return ", ".join(listed[:_MOST_LISTED]) + ", ..." * (len(listed) > _MOST_LISTED)
