"""Fill the report's page, and write it."""

import os
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from .. import __version__, progress
from ..archive.history import followed
from ..declared.blocks import Block
from ..display import biases, campaigns, results, tolerance
from ..display.listing import Listing
from ..files.writing import replacing
from ..problem import ALTITUDE, ELEVATION
from ..result import Result
from ..scoring.comparison import with_differences
from ..scoring.tolerance import with_tolerance
from ..store.store import Store, chosen_run
from . import accounts, premises, signing
from .biases import meaning
from .drawing import embed
from .figures import Figures

_UNSEEN = 20  # a disagreement that needs magnifying so many times does not show on a plain map
_MOST_DRAWN = 12  # sensors; it keeps the page small, however large the network


def write_page(template: str, path: Path, **values: Any) -> None:
    """Render a template with everything escaped."""
    pages = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = pages.get_template(template).render(version=__version__, **values)
    with replacing(path) as draft:
        draft.write_text(html, encoding="utf-8")


def write_report(
    store: Store,
    name: str,
    output: str | os.PathLike[str],
    run: int | None = None,
    tolerance_deg: float | None = None,
) -> Result:
    """Write the report on one run (by default the latest that converged), and return that run."""
    runs = cache(store.runs)
    result = with_tolerance(chosen_run(name, runs(name), run), tolerance_deg)
    figures = Figures(store.problem(name, **result.settings), result)
    (entry,), summary, problem = store.entries([name]), store.summary(name), figures.problem
    usable = signing.has_values(result)
    evident = biases.estimated(result)[0] if usable else []
    found = [block for block in evident if _is_found(result, block)]
    used = [sensor for sensor in result.sensors if sensor.observations.used]
    worst = sorted(used, key=lambda sensor: -(sensor.residual_rms.after.az_deg or 0))
    drawn = [sensor.name for sensor in result.sensors if sensor in worst[:_MOST_DRAWN]]
    write_page(
        "report.html",
        Path(output),
        entry=entry,
        result=result,
        when=signing.when(entry, summary),
        headline=results.headline(result.but(run=None)),
        banner=signing.banner(result),
        tolerance=tolerance.sentence(result),
        angles=signing.angles(result) if usable else [],
        stands=results.stands(result.sensors) if usable else [],
        example=signing.worked_example(result),
        biases=biases.biases(result) if usable else [],
        evident=biases.in_words(evident),
        meanings={block.name.replace("_", " "): meaning(block, result) for block in evident},
        reference=results.reference_line(result),
        question=premises.question(problem, result),
        premises=[premises.sites(problem), premises.noise(problem, result)],
        accounts=accounts.tables(result),
        dropped=accounts.dropped(summary),
        fit=Listing.of("Residual RMS, before → after", results.residuals(result)),
        geodetic=problem.sensors.earth.origin is not None,
        used=len(used),
        has_2d="2d" in problem.kinds,
        pasts=_pasts(store, drawn if usable else [], runs),
        understood=campaigns.understood(summary),
        coverage=campaigns.coverage(summary),
        command=results.command(result),
        **_pictures(figures, drawn, [block.name for block in found]),
        **_rivals(result, runs(name)),
    )
    return result


def _is_found(result: Result, block: Block) -> bool:
    """Whether any of its values differs from zero; all are zero where all are held."""
    owners = result.sensors if block.owner == "sensor" else [result]
    values = [biases.pair(owner, block)[0] for owner in owners]
    return any(np.any(list(own.values()) if isinstance(own, dict) else own) for own in values)


def _pictures(figures: Figures, sensors: list[str], found: list[str]) -> dict[str, Any]:
    """For each part of the page, its images by what they show."""
    states = {"Before": False, "After": True}
    problem = figures.problem
    heights = problem.settings.surface is None and problem.readings[:, [ELEVATION, ALTITUDE]].any()
    views = ["above", "side"] if heights else ["above"]
    wanted: dict[str, dict[str, Any]] = {
        "bias_pictures": {
            f"With and without {name.replace('_', ' ')}": (figures.bias, name) for name in found
        },
        "fates": {"The plots in time": (figures.plots,)} if np.ptp(problem.plots.time) else {},
        "matching": {"The matching": (figures.matching,)}
        if figures.result.match != "names"
        else {},
        "tracks": {
            f"{state} correction, view: {view}": (figures.tracks, after, view)
            for view in views
            for state, after in states.items()
            if after or figures.magnification < _UNSEEN
        },
        "disagreement": {
            f"{state} correction, the disagreement": (figures.disagreement, after)
            for state, after in states.items()
        },
        "residuals": {f"Residuals of {name}": (figures.residuals, name) for name in sensors},
    }
    done, total = count(), sum(map(len, wanted.values()))
    for part in wanted.values():
        for words, (draw, *arguments) in part.items():
            progress.report("drawing", next(done), total)
            part[words] = embed(draw(*arguments))
    return wanted


def _rivals(result: Result, runs: list[Result]) -> dict[str, Any]:
    """The latest run of each solver on the same problem."""
    same = [other for other in runs if other.problem_sha256 == result.problem_sha256]
    rivals = with_differences(list({other.solver: other for other in [*same, result]}.values()))
    iterated = [rival for rival in rivals if len(rival.history.change_mrad) > 1]
    curves = [False] * bool(iterated) + [True] * any(r.history.error_mrad for r in iterated)
    return {
        "comparison": results.comparison(rivals) if len(rivals) > 1 else [],
        "reasons": [f"{r.solver} {r.status}: {r.reason}" for r in rivals if not r.sensors],
        "curves": [embed(Figures.convergence(iterated, truth)) for truth in curves],
    }


def _pasts(
    store: Store, sensors: list[str], runs: Callable[[str], list[Result]]
) -> list[tuple[str, str, list[str]]]:
    """For each sensor that other campaigns have too: its name, its history, and its moves."""
    return [
        (sensor, embed(Figures.history(sensor, epochs[-50:])), campaigns.moves(sensor, epochs))
        for sensor in sensors
        if len(epochs := followed(store, sensor, runs)) > 1
    ]
