"""Build a problem from a campaign, or straight from files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl

from ..campaign.campaign import Campaign
from ..campaign.reading import read_campaign
from ..campaign.schema import ANGLES, numbers
from ..campaign.sightings import Sightings, codes
from ..errors import InputError
from ..geometry import Array, from_euler
from .parts import UNNAMED, Plots, Reference
from .problem import Problem
from .sensors import earth_of, platforms_of, positions, sensors_of
from .settings import Settings


def read(sensors: Any, *measurements: Any, **options: Any) -> Problem:
    """The problem in these files or data frames, with no store.

    `options` are those of `read_campaign`, and fields of `Settings` such as `fix`.
    """
    settings = Settings.take_from(options)
    return solvable(read_campaign(sensors, *measurements, **options), **settings)


def solvable(campaign: Campaign, **settings: Any) -> Problem:
    """As `from_campaign`; raises unless there are sources to match."""
    problem = from_campaign(campaign, **settings)
    with blaming(campaign):
        problem.check_matchable(problem.settings.match)
    return problem


@contextmanager
def blaming(campaign: Campaign) -> Iterator[None]:
    """Name the campaign's plots and reference as the place of an `InputError` in the block."""
    try:
        yield
    except InputError as error:
        timed = ("measurements", "reference")
        names = [file.summary["name"] for file in campaign.files if file.summary["role"] in timed]
        raise InputError(f"{', '.join(names) or 'the campaign'}: {error}") from None


def from_campaign(campaign: Campaign, **settings: Any) -> Problem:
    """The campaign as solvers see it, with the given fields of `Settings`."""
    rows, earth = campaign.measurements, earth_of(campaign)
    seen, platforms = Sightings.of(campaign.sensors, rows), platforms_of(campaign, earth)
    sensors, lift = sensors_of(campaign, seen, earth, platforms)
    named = rows["target"].fill_null(UNNAMED)
    targets = named.unique().sort()
    target, lone = _apart(codes(named, targets), targets)
    # A mark's time means nothing, so it takes one that leaves the campaign's span as it is.
    times = pl.col("time_s").fill_null(rows["time_s"].min() or 0.0)
    columns = [seen.sensor, target, rows.select(times).to_series().to_numpy(), seen.values]
    columns += [np.arange(len(rows)), lift, *([] if seen.spread is None else [seen.spread])]
    if seen.lenses:
        if not (read := ~np.isnan(seen.values).all(axis=1)).any():
            raise InputError(f"{seen.warnings[0]} Check the lens in the sensors file")
        columns = [column[read] for column in columns]
    reference = truth = None
    marks = set(named.filter(rows["time_s"].is_null()))
    targets, chosen = pl.concat([targets, pl.Series(lone, dtype=pl.String)]), Settings(**settings)
    if (points := campaign.reference) is not None:
        points, targets, target = _known(points, targets, chosen.match)
        marks |= set(points.filter(pl.col("time_s").is_null())["target"])
        reference = Reference(
            target,
            points.select(times).to_series().to_numpy(),
            positions(points, earth),
            points["sigma_m"].to_numpy(),
        )
    if campaign.truth is not None:
        truth = np.full((len(sensors), 3, 3), np.nan)
        angles = np.radians(numbers(campaign.truth, *ANGLES))
        truth[codes(campaign.truth["sensor"], campaign.sensors["sensor"])] = from_euler(angles)
    return Problem(
        sensors,
        Plots(*columns),
        tuple(targets),
        reference,
        chosen,
        truth,
        platforms,
        tuple(sorted(marks)),
        tuple(seen.notes),
        (*campaign.warnings, *seen.warnings),
    )


def _apart(target: Array, targets: pl.Series) -> tuple[Array, tuple[str, ...]]:
    """Among named plots, each unnamed one is a target of its own. Also the targets that adds."""
    if len(targets) < 2 or targets[0] != UNNAMED:
        return target, ()
    target, others = target.copy(), np.flatnonzero(target == 0)[1:]
    target[others] = len(targets) + np.arange(len(others))
    return target, (UNNAMED,) * len(others)


def _known(
    points: pl.DataFrame, targets: pl.Series, match: str | None
) -> tuple[pl.DataFrame, pl.Series, Array]:
    """The reference's points that may bear on the plots, all targets, and each point's.

    If it shares names with the plots, and they may be believed, its other targets are of no use.
    """
    shared = pl.col("target").is_in(targets.implode())
    if match in (None, "names") and len(named := points.filter(shared)):
        points = named
    targets = pl.concat([targets, points.filter(~shared)["target"].unique().sort()])
    first = targets.arg_unique()
    return points, targets, first.to_numpy()[codes(points["target"], targets.gather(first))]
