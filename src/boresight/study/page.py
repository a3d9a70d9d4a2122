"""Run the study, and write its figures, CSV files and page."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from ..batch.tasks import Workers
from ..display.listing import Listing
from ..files.writing import replacing, to_csv
from ..report.drawing import canvas, embed, legend, logarithmic
from ..report.page import write_page
from ..scoring.comparison import share_options
from ..solver.registry import installed
from . import findings
from .experiments import EXPERIMENTS, LOOPS, run_experiments, table_case

_MEASURES = {  # the columns of the error and of the bound, and the axis label
    "rms": ("rms_mrad", "bound_mrad", "RMS error (mrad)"),
    "median": ("median_mrad", "median_bound_mrad", "median error (mrad)"),
}
_PANELS = {"3d": "3D sensors", "2d": "2D sensors", "mixed": "3D and 2D sensors"}


def write_study(
    folder: str | os.PathLike[str],
    solvers: Sequence[str] = (),
    *,
    runs: int | None = None,
    seed: int = 0,
    quick: bool = False,
    **workers: Any,
) -> tuple[Path, Listing]:
    """Returns the page and the table of claims. `workers` are `jobs`, `scheduler` and `timeout`."""
    folder, runs = Path(folder), runs or (2 if quick else 50)
    names = list(share_options(list(solvers or installed()), {}))
    single = table_case(names, seed)
    to_csv(single, folder / "single_run.csv")  # first, so that a bad folder shows before the wait
    draws = run_experiments(names, runs, seed, quick, Workers(**workers))
    summary, steps = findings.summarise(draws), findings.by_iteration(draws)
    to_csv(draws.drop("history"), folder / "draws.csv")
    sections = []

    def section(
        name: str, title: str, words: str, rows: pl.DataFrame, axis: str, log: bool
    ) -> None:
        to_csv(rows, folder / f"{name}.csv")
        images = []
        for (panel,), own in rows.group_by("panel", maintain_order=True):
            for measure in _MEASURES:
                figure = curves(own, measure, _PANELS[str(panel)], axis, log)
                images.append(embed(figure))
                with replacing(folder / f"{name}_{panel}_{measure}.png") as draft:
                    figure.savefig(draft, format="png", dpi=150)
        sections.append((title, words, images))

    usual = pl.col("solver") != LOOPS
    for trial in EXPERIMENTS:
        rows = summary.filter(usual, experiment=trial.name).drop("experiment")
        section(trial.name, trial.title, trial.words, rows, trial.axis, trial.logarithmic)
        if trial.name == "sensors":
            words = "Four sensors. A solver that has stopped keeps its last error."
            section(
                "iterations",
                "Error against iteration",
                words,
                steps.filter(usual),
                "iteration",
                True,
            )
    if "als" in names:
        rows = summary.filter(pl.col("solver").is_in(["als", LOOPS]), experiment="sensors")
        words = (
            "The order of pairs in the paper's prose, which als uses by default, and in its loops."
        )
        section("pair_order", "Pair order", words, rows.drop("experiment"), "sensors", False)

    claims = findings.claims(draws, single)
    cells = {
        c.name.removesuffix("_deg"): [f"{v:.3f}" if type(v) is float else v for v in c]
        for c in single
    }
    tables = [claims, Listing.of("The single run with biases of ±10° (°)", cells, words=2)]
    facts = {"runs": runs, "seed": seed, "failures": findings.failures(draws)}
    write_page("study.html", folder / "study.html", tables=tables, sections=sections, **facts)
    return folder / "study.html", claims


def curves(rows: pl.DataFrame, measure: str, title: str, axis: str, log: bool) -> Figure:
    """Each solver's error against `value`, with the bound; `measure` is `rms` or `median`."""
    error, least, words = _MEASURES[measure]
    with canvas(3.9) as (figure, plot):
        names = []
        groups = rows.drop_nulls("rms_mrad").group_by("solver", maintain_order=True)
        for marker, ((solver,), own) in zip("os^Dv<>" * 10, groups, strict=False):
            plot.plot(own["value"], own[error], marker=marker * (len(own) < 15), ms=5, mfc="none")
            names.append(str(solver))
        bound = rows.group_by("value", maintain_order=True).agg(pl.col(least).max())
        plot.plot(bound["value"], bound[least], "k--", lw=1)
        if names:
            low, high = plot.dataLim.intervaly
            logarithmic(plot.yaxis, (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 6, 8))
        if log:
            logarithmic(plot.xaxis, (1, 2, 5))
        if len(bound) < 15:
            plot.set_xticks(bound["value"].to_list())
        plot.set(xlabel=axis, ylabel=words, title=title)
        legend(figure, plot.lines, [*names, "Cramér-Rao bound"])
    return figure
