"""From the draws to summaries, and to the paper's claims beside our figures."""

from typing import Any

import numpy as np
import polars as pl

from ..display.listing import Listing, figure
from ..display.results import ANGLES
from .experiments import ITERATIONS, LOOPS, TABLE_CASE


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
    steps = four.with_columns(value=pl.int_ranges(1, ITERATIONS + 1), final="error_mrad")
    steps = steps.explode("history", "value")
    return steps.group_by("panel", "value", "solver", maintain_order=True).agg(
        _rms("history").alias("rms_mrad"), _rms("final").alias("final_mrad"), _rms("bound_mrad")
    )


def claims(draws: pl.DataFrame, single: pl.DataFrame) -> Listing:
    """Each claim of the paper, and each solver's figure for it."""
    summary, steps = summarise(draws).drop_nulls("rms_mrad"), by_iteration(draws)
    solvers = [name for name in summary["solver"].unique(maintain_order=True) if name != LOOPS]
    columns: dict[str, Any] = {
        "claim": [
            "±10° run, RMS error (°)",
            "3D, 3 to 8 sensors, RMS (mrad)",
            "2D, 3 to 8 sensors, RMS (mrad)",
            "3D, iterations to within 10%",
            "2D, iterations to within 10%",
            "10 samples, yaw, pitch, roll (mrad)",
            "slope of error on noise, log-log",
            "error over bound: median, worst",
        ],
        "paper": ["under 0.1", "2 to 0.5", "2 to 0.5", "under 10", "25", "2, 2, 4", "1", ""],
    }
    for solver in solvers:
        own = summary.filter(solver=solver)
        angles = single.filter(solver=solver).drop("solver", "sensor").to_numpy()
        cells = [
            figure(float(np.sqrt(np.mean((angles - TABLE_CASE) ** 2))), 2) if len(angles) else ""
        ]
        for panel in ("3d", "2d"):
            errors = own.filter(experiment="sensors", panel=panel)["rms_mrad"].to_list()
            cells.append(" to ".join(figure(error, 2) for error in errors[:1] + errors[-1:]))
        for panel in ("3d", "2d"):
            curve = steps.filter(solver=solver, panel=panel)
            far = curve.filter((pl.col("rms_mrad") / pl.col("final_mrad") - 1).abs() > 0.1)["value"]
            last = max(far, default=0)
            cells.append(
                "" if not len(curve) else f"over {last}" if last == ITERATIONS else str(last + 1)
            )
        ten = own.filter(experiment="samples", value=10).select(f"{angle}_mrad" for angle in ANGLES)
        cells.append(", ".join(figure(error, 2) for row in ten.rows() for error in row))
        noise = np.log(own.filter(experiment="noise").select("value", "rms_mrad").to_numpy())
        cells.append(f"{np.polyfit(noise[:, 0], noise[:, 1], 1)[0]:.2f}" if len(noise) > 1 else "")
        runs = draws.filter(solver=solver, experiment="sensors")
        ratios = (runs["error_mrad"] / runs["bound_mrad"]).drop_nulls().to_numpy()
        cells.append(f"{np.median(ratios):.2f}, {ratios.max():.1f}" if len(ratios) else "")
        columns[f"{solver} "] = cells
    return Listing.of("The paper's claims, and our figures", columns)


def failures(draws: pl.DataFrame) -> list[str]:
    """A sentence for each solver that gave no answer on some draws."""
    missing = draws.filter(pl.col("error_mrad").is_null()).group_by("solver", maintain_order=True)
    return [
        f"{solver} gave no answer on {count} draws, which its figures leave out: {reason}"
        for solver, count, reason in missing.agg(pl.len(), pl.col("reason").first()).rows()
    ]
