"""Build a problem from a campaign, or straight from files."""

from typing import Any

import numpy as np
import polars as pl

from ..campaign.campaign import Campaign
from ..campaign.reading import read_campaign
from ..campaign.schema import ANGLES, FLAT, GEODETIC, HEIGHTS, SIGMAS, TO_SI, numbers
from ..campaign.sightings import Sightings, codes
from ..errors import InputError
from ..geometry import Array, Earth, from_euler
from .parts import Plots, Reference, Sensors
from .problem import Problem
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
    if campaign.platforms is not None:
        raise InputError("sensors on moving platforms cannot be solved; give each a fixed site")
    listing, rows = campaign.sensors, campaign.measurements
    if listing["lat_deg" if campaign.geodetic else "north_m"].has_nulls():
        raise InputError("a sensor without a site cannot be solved; give each its site")
    seen = Sightings.of(listing, rows, fillers=False)
    if seen.lenses:
        raise InputError("pixels cannot be solved; give az_deg and el_deg")
    still = {
        table["time_s"].is_null().mean()
        for table in (rows, campaign.reference)
        if table is not None
    }
    if still not in ({0}, {1}):
        raise InputError("some files have times and some have none; give all of them times")
    instrument, pole = (numbers(listing, key)[:, 0] for key in HEIGHTS)
    tripod = np.nan_to_num(instrument)
    own = numbers(rows, *HEIGHTS)
    own = np.nan_to_num(np.where(np.isnan(own), np.c_[instrument, pole][seen.sensor], own))
    if (own[:, 1] - own[:, 0] + tripod[seen.sensor]).any():
        raise InputError("target heights, and instrument heights by row, cannot be solved")
    rows = rows.with_columns(pl.col("target").fill_null(UNNAMED))
    names, targets = listing["sensor"], rows["target"].unique().sort()
    geodetic = not listing["lat_deg"].has_nulls()
    place = GEODETIC if geodetic else FLAT
    earth = Earth(listing.select(GEODETIC[:2]).row(0) if geodetic else None)
    sensors = Sensors(
        tuple(names),
        earth.to_world(_array(listing, place) + np.outer(tripod, [0, 0, 1 if geodetic else -1])),
        from_euler(np.radians(np.nan_to_num(_array(listing, ANGLES)))),
        _array(listing, SIGMAS) * TO_SI,
        np.radians(listing["prior_sigma_deg"].to_numpy()),
        earth,
        numbers(listing, "sigma_site_m")[:, 0],
    )
    target, lone = _apart(codes(rows["target"], targets), targets)
    plots = Plots(
        seen.sensor,
        target,
        rows["time_s"].fill_null(0).to_numpy(),
        seen.values,
        np.arange(len(rows)),
    )
    reference = truth = None
    if campaign.reference is not None:
        points = campaign.reference.filter(pl.col("target").is_in(targets.implode()))
        reference = Reference(
            codes(points["target"], targets),
            points["time_s"].fill_null(0).to_numpy(),
            earth.to_world(_array(points, place)),
            points["sigma_m"].to_numpy(),
        )
    if campaign.truth is not None:
        truth = np.full((len(names), 3, 3), np.nan)
        angles = np.radians(_array(campaign.truth, ANGLES))
        truth[codes(campaign.truth["sensor"], names)] = from_euler(angles)
    return Problem(sensors, plots, (*targets, *lone), reference, Settings(**settings), truth)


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
    if theirs.min() > ours.max() + 60 or theirs.max() < ours.min() - 60:
        raise InputError(
            f"the reference (from {theirs.min():.0f} s) and the measurements (from "
            f"{ours.min():.0f} s) share no time; put them on one clock"
        )


def _array(table: pl.DataFrame, keys: tuple[str, ...]) -> Array:
    return table.select(keys).to_numpy(order="c").astype(float, copy=False)
