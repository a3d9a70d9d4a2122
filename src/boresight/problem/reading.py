"""Build a problem from a campaign, or straight from files."""

from typing import Any

import numpy as np
import polars as pl

from ..campaign.campaign import Campaign
from ..campaign.reading import read_campaign
from ..campaign.schema import ANGLES, numbers
from ..campaign.sightings import Sightings, codes
from ..errors import InputError
from ..geometry import Array, from_euler
from .parts import Plots, Reference
from .problem import Problem
from .sensors import earth_of, platforms_of, positions, sensors_of
from .settings import Settings

UNNAMED = ""  # the target of a plot that names none


def read(sensors: Any, *measurements: Any, **options: Any) -> Problem:
    """The problem in these files or data frames, with no store.

    `options` are those of `read_campaign`, and fields of `Settings` such as `fix`.
    """
    settings = Settings.take_from(options)
    return solvable(read_campaign(sensors, *measurements, **options), **settings)


def solvable(campaign: Campaign, **settings: Any) -> Problem:
    """As `from_campaign`; raises unless targets are shared and any reference bears on them."""
    problem = from_campaign(campaign, **settings)
    try:
        if problem.targets == (UNNAMED,):
            raise InputError(
                "missing column target; add it, or if all rows are of one target, name it with "
                "--target"
            )
        if campaign.reference is not None:
            _check_reference(problem, campaign.reference["target"][0])
        problem.check_overlap()
    except InputError as error:
        timed = ("measurements", "reference")
        names = [file.summary["name"] for file in campaign.files if file.summary["role"] in timed]
        raise InputError(f"{', '.join(names) or 'the campaign'}: {error}") from None
    return problem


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
    if campaign.reference is not None:
        points = campaign.reference.filter(pl.col("target").is_in(targets.implode()))
        marks |= set(points.filter(pl.col("time_s").is_null())["target"])
        reference = Reference(
            codes(points["target"], targets),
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
        (*targets, *lone),
        reference,
        Settings(**settings),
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


def _check_reference(problem: Problem, example: str) -> None:
    if problem.reference is None:
        raise InputError(
            f"the reference shares no target with the measurements (it has {example!r}, they have "
            f"{problem.targets[0]!r}); give a target one name in both"
        )
    ours, theirs = problem.plots.time, problem.reference.time
    apart = theirs.min() > ours.max() + 60 or theirs.max() < ours.min() - 60
    if apart and not problem.still[problem.reference.target].any():
        raise InputError(
            f"the reference (from {theirs.min():.0f} s) and the measurements (from "
            f"{ours.min():.0f} s) share no time; put them on one clock"
        )
