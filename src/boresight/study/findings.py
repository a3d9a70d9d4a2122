"""From the draws to summaries, and to the paper's claims beside our figures."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from ..display.listing import Listing, figure
from ..display.results import ANGLES
from .experiments import ITERATIONS, LOOPS, TABLE_CASE

_CLAIMS = {
    "±10° run: RMS error (°)": "under 0.1",
    "3D, 3 to 8 sensors: RMS (mrad)": "2 to 0.5",
    "3D, the median draw": "",
    "2D, 3 to 8 sensors: RMS (mrad)": "2 to 0.5",
    "2D, the median draw": "",
    "3D: median iterations to within 10%": "under 10",
    "2D: median iterations to within 10%": "25",
    "10 samples: median yaw, pitch, roll (mrad)": "2, 2, 4",
    "slope of error on noise, log-log": "1",
    "error over the bound: median, worst": "",
    "3D: draws certified as the global minimum": "",
    "3D: from that minimum: median, worst (mrad)": "",
}


def _rms(key: str) -> pl.Expr:
    return pl.col(key).pow(2).mean().sqrt()


def summarise(draws: pl.DataFrame) -> pl.DataFrame:
    """A row for each experiment, panel, value and solver. Failed runs are only counted."""
    ratio = pl.col("error_mrad") / pl.col("bound_mrad")
    return draws.group_by("experiment", "panel", "value", "solver", maintain_order=True).agg(
        _rms("error_mrad").alias("rms_mrad"),
        *(_rms(f"{angle}_mrad") for angle in ANGLES),
        _rms("bound_mrad"),
        median_mrad=pl.col("error_mrad").median(),
        median_bound_mrad=pl.col("bound_mrad").median(),
        median_over_bound=ratio.median(),
        worst_over_bound=ratio.max(),
        median_iterations=pl.col("iterations").median(),
        converged=(pl.col("status") == "converged").sum(),
        draws=pl.len(),
    )


def by_iteration(draws: pl.DataFrame) -> pl.DataFrame:
    """The RMS error after each iteration, with four sensors, in the form of `summarise`."""
    four = draws.filter(pl.col("experiment") == "sensors", pl.col("value") == 4).drop_nulls(
        "history"
    )
    steps = four.with_columns(value=pl.int_ranges(1, ITERATIONS + 1))
    steps = steps.explode("history", "value")
    return steps.group_by("panel", "value", "solver", maintain_order=True).agg(
        _rms("history").alias("rms_mrad"),
        _rms("bound_mrad"),
        median_mrad=pl.col("history").median(),
        median_bound_mrad=pl.col("bound_mrad").median(),
    )


def claims(draws: pl.DataFrame, single: pl.DataFrame) -> Listing:
    """Each claim of the paper, and each solver's figure for it. Errors are in mrad."""
    answered = draws.drop_nulls("error_mrad").filter(pl.col("solver") != LOOPS)
    columns: dict[str, Any] = {"claim": list(_CLAIMS), "paper": list(_CLAIMS.values())}
    for (solver,), own in answered.group_by("solver", maintain_order=True):
        angles = single.filter(solver=solver).drop("solver", "sensor").to_numpy()
        table = [np.sqrt(np.mean((angles - TABLE_CASE) ** 2))] if len(angles) else []
        columns[f"{solver} "] = [_listed(table), *_figures(own)]
    return Listing.of("The paper's claims, and our figures", columns)


def _figures(draws: pl.DataFrame) -> Iterator[str]:
    """One solver's, in the order of `_CLAIMS` after the first."""
    error, sensors = pl.col("error_mrad"), draws.filter(experiment="sensors")
    for panel in ("3d", "2d"):
        for measure in (_rms("error_mrad"), error.median()):
            curve = sensors.filter(panel=panel).group_by("value").agg(measure).sort("value")
            errors = curve["error_mrad"].to_list()
            yield _listed(errors[:1] + errors[-1:], " to ")
    for panel in ("3d", "2d"):
        four = sensors.filter(panel=panel, value=4).select("history", "error_mrad").rows()
        far = [np.flatnonzero(np.abs(np.divide(past, last) - 1) > 0.1) for past, last in four]
        yield f"{np.median([late.max(initial=-1) + 2 for late in far]):g}" if far else ""
    ten = draws.filter(experiment="samples", value=10)
    yield _listed(ten.select(pl.col(f"{angle}_mrad").median() for angle in ANGLES).row(0))
    noise = np.log(
        draws.filter(experiment="noise").group_by("value").agg(error.median()).to_numpy()
    )
    yield f"{np.polyfit(noise[:, 0], noise[:, 1], 1)[0]:.2f}" if len(noise) > 1 else ""
    ratio = error / pl.col("bound_mrad")
    yield _listed(sensors.select(median=ratio.median(), worst=ratio.max()).row(0))
    ranged, apart = sensors.filter(panel="3d"), pl.col("from_optimum_mrad")
    tried = ranged["certified"].drop_nulls()
    yield f"{tried.sum()} of {len(tried)}" if len(tried) else ""
    yield _listed(ranged.select(median=apart.median(), worst=apart.max()).row(0)).strip(", ")


def _listed(values: Iterable[float | None], between: str = ", ") -> str:
    return between.join(figure(value, 2) for value in values)


def failures(draws: pl.DataFrame) -> list[str]:
    """A sentence for each solver that gave no answer on some draws."""
    missing = draws.filter(pl.col("error_mrad").is_null()).group_by("solver", maintain_order=True)
    return [
        f"{solver} gave no answer on {count} draws, which its figures leave out: {reason}"
        for solver, count, reason in missing.agg(pl.len(), pl.col("reason").first()).rows()
    ]
