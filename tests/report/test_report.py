import html
import os
import shlex
import shutil
from pathlib import Path

import polars as pl
import pytest
from matplotlib.figure import Figure

import boresight
from boresight.simulation.recording import to_campaign
from tests.world import world

HOSTILE = "<img src=x onerror=document.title='owned'>$\\frac$ 北"


@pytest.fixture
def browser(tmp_path):
    from selenium import webdriver

    programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if not all(programs):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = programs[0]
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --disable-dev-shm-usage"
    )
    for flag in [*flags.split(), f"--user-data-dir={tmp_path / 'profile'}"] + ["--no-sandbox"] * (
        os.geteuid() == 0
    ):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(programs[1])) as driver:
        yield driver


def test_the_page_in_a_browser(cli, browser):
    store = boresight.Store()
    for name in ("earlier", HOSTILE):
        tables = (
            t.with_columns(pl.col("sensor").replace("s1", HOSTILE))
            for t in world(0, "323").tables()
        )
        store.add(name, boresight.read_campaign(*tables), note=HOSTILE, tags=[HOSTILE])
        cli("compare", name, "--solver", "als", "--solver", "ml")
    cli("report", HOSTILE, "--output", "report.html")
    screen = {"width": 375, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(Path("report.html").resolve().as_uri())

    def each(selector, what):
        return browser.execute_script(
            f"return [...document.querySelectorAll('{selector}')].map(e => {what})"
        )

    assert each("h2", "e.textContent") == [
        "What to type into each sensor",
        "What it rests on",
        "What became of the plots",
        "Sites and tracks",
        "Residuals",
        "Solvers side by side",
        "History",
        "Provenance",
    ]
    assert browser.title == f"Calibration of {HOSTILE}"
    assert HOSTILE in each("td", "e.textContent") and HOSTILE in each("dd", "e.textContent")
    assert each("img", "e.naturalWidth > 0 && e.src.startsWith('data:')") == [True] * 14
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    assert browser.print_page()


def test_the_command_on_the_page_repeats_the_run(cli, files, monkeypatch):
    monkeypatch.setattr("boresight.report.page.embed", lambda _: "")
    first = cli("calibrate", *files, "--name", "a b", "--fix", "s1", "-o", "search=never", "--json")
    cli("report", "a b", "--output", "r.html", "--tolerance-deg", 0.1, status=3)
    command = html.unescape(
        Path("r.html").read_text().rpartition("<pre>")[2].partition("</pre>")[0]
    )
    again = cli(*shlex.split(command)[1:], "--json", status=3)
    assert (again["sensors"], again["options"]) == (first["sensors"], first["options"])


@pytest.mark.long
def test_the_page_stays_small_for_many_sensors_and_plots(tmp_path):
    drawn = boresight.simulate(boresight.Scenario(sensors=30, points=3000))
    store = boresight.Store()
    store.add("large", to_campaign(drawn))
    store.add_run("large", boresight.solve(drawn.problem))
    boresight.write_report(store, "large", "r.html")
    assert (tmp_path / "r.html").stat().st_size < 5e6


def test_the_plots_are_matplotlib_figures():
    problem = world().problem()
    figures = boresight.Figures(problem, boresight.solve(problem))
    assert isinstance(figure := figures.residuals("s2"), Figure)
    assert len(figure.axes[0].collections[0].get_offsets()) == 91
    assert figures.tracks(view="side").axes[0].get_ylabel() == "height (km)"
