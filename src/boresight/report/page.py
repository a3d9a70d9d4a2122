"""Fill the report's page, and write it."""

import os
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from .. import __version__, progress
from ..archive.history import history
from ..display import campaigns, results
from ..files.writing import replacing
from ..result import Result
from ..scoring.comparison import with_differences
from ..scoring.tolerance import with_tolerance
from ..store.store import Store
from .drawing import embed
from .figures import Figures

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
    result = with_tolerance(store.run(name, run), tolerance_deg)
    figures = Figures(store.problem(name, **result.settings), result)
    same = [other for other in store.runs(name) if other.problem_sha256 == result.problem_sha256]
    rivals = with_differences(list({other.solver: other for other in [*same, result]}.values()))
    iterated = [rival for rival in rivals if rival.history.change_mrad]
    curves = [False] * bool(iterated) + [True] * any(r.history.error_mrad for r in iterated)

    worst = sorted(result.sensors, key=lambda sensor: -(sensor.residual_rms.after.az_deg or 0))
    drawn = [sensor.name for sensor in result.sensors if sensor in worst[:_MOST_DRAWN]]
    residuals, pasts = {}, []
    for done, sensor in enumerate(drawn):
        progress.report("drawing", done, len(drawn))
        residuals[sensor] = embed(figures.residuals(sensor))
        if len(epochs := history(store, sensor)) > 1:
            image = embed(figures.history(sensor, epochs[-50:]))
            pasts.append((sensor, image, campaigns.moves(sensor, epochs)))
    summary = store.summary(name)
    write_page(
        "report.html",
        Path(output),
        entry=store.entries([name])[0],
        result=result,
        verdict=results.verdict(result),
        headline=results.headline(result),
        corrections=results.corrections(result),
        reference=results.reference_line(result),
        tracks={
            f"{'After' if after else 'Before'} correction, view: {view}": embed(
                figures.tracks(after, view)
            )
            for view in ("above", "side")
            for after in (False, True)
        },
        geodetic=figures.problem.sensors.earth.origin is not None,
        has_2d="2d" in figures.problem.kinds,
        fit=results.fit(result),
        residuals=residuals,
        comparison=results.comparison(rivals),
        reasons=[f"{r.solver} {r.status}: {r.reason}" for r in rivals if not r.sensors],
        curves=[embed(figures.convergence(iterated, truth)) for truth in curves],
        alone=len(rivals) == 1,
        pasts=pasts,
        understood=campaigns.understood(summary),
        coverage=campaigns.coverage(summary),
        command=results.command(result),
    )
    return result
