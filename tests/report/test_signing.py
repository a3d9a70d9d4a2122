"""The page as the person who signs it reads it."""

import html
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

import boresight
from boresight.report import page
from tests.world import readings, world


@pytest.fixture
def report(monkeypatch):
    """The page's source for these tables, without its pictures."""
    monkeypatch.setattr(page, "_pictures", lambda *_: dict.fromkeys(PICTURES, {}))  # noqa: RUF024
    monkeypatch.setattr(page, "embed", lambda _: "")

    def write(*tables, name="c", changes=None, **options):
        store = boresight.Store()
        store.add(name, boresight.read_campaign(*tables))
        result = boresight.solve(store.problem(name), **options)
        store.add_run(name, result.but(**changes or {}))
        boresight.write_report(store, name, "r.html")
        return html.unescape(Path("r.html").read_text(encoding="utf-8"))

    return write


PICTURES = ("bias_pictures", "fates", "matching", "tracks", "disagreement", "residuals")


def tone(text):
    return re.search(r'class="verdict (\w+)', text)[1]


def test_the_banner_is_green_only_above_nothing_that_calls_for_action(report):
    tables = world().tables()
    noted = report(*tables, changes={"notes": ["A remark."]})
    assert tone(noted) == "good" and "A remark." in noted and "Warnings" not in noted
    assert tone(report(*tables, changes={"warnings": ["Act."]})) == "doubtful"
    outside = report(*tables, tolerance_deg=0.5)
    assert tone(outside) == "doubtful" and "Outside the tolerance of ±0.5°: s1, s2" in outside


def test_a_run_that_cannot_be_used_shows_no_values(report):
    w = world()
    wrong = w.but(sites=w.sites * [[1], [1], [0.3], [-1]])
    unfinished = {"solver": "als", "max_iterations": 1}
    for name, own, options in (("a", wrong, {"search": "never"}), ("b", w, unfinished)):
        text = report(*own.tables(), name=name, match="names", **options)
        assert tone(text) == "bad" and "What to type" not in text and "Orientation" not in text


def test_the_worked_line_is_what_the_sensor_would_read(report):
    w = world(rotations=Rotation.from_euler("ZY", [[1, 0], [-9, 4], [0, 1], [2, 2]], degrees=True))
    line = r"s2 points \S+ to the left of and \S+ above .* azimuth (\S+)° and elevation (\S+)°"
    azimuth, elevation = np.radians(np.array(re.search(line, report(*w.tables())).groups(), float))
    there = Rotation.from_euler("ZY", [azimuth, elevation]).apply([[1e4, 0, 0]]) + w.sites[1]
    assert readings(w.sites, w.rotations, there)[1, 0, 1:] == pytest.approx([0, 0], abs=2e-3)


def test_the_page_stands_alone_and_gives_the_day_of_the_data(report):
    sensors, rows = world().tables()
    text = report(sensors.with_columns(yaw_deg=1.25), rows, name="plain")
    assert "carries no date" in text and "type this in" in text
    assert all(f">{cell}" in text for cell in (f"{sensors['east_m'][2]:.3f}<", "1.25<", "10.0 / "))
    dated = rows.with_columns(time=pl.from_epoch(pl.col("time_s").cast(int) + 1614550000))
    assert "Recorded on 2021-02-28" in report(sensors, dated.drop("time_s"), name="dated")


def test_each_campaigns_runs_are_read_once(report, monkeypatch):
    report(*world().tables(), name="earlier")
    read, runs = [], boresight.Store.runs
    monkeypatch.setattr(boresight.Store, "runs", lambda s, n: read.append(n) or runs(s, n))
    assert "History of s4" in report(*world().tables(), name="later")
    assert sorted(read) == ["earlier", "later"]


def test_a_bias_too_small_for_the_map_shows_when_magnified_and_in_its_own_picture():
    w = world(noise=0.1, rotations=Rotation.from_euler("z", [[0.1], [0], [0], [0]], degrees=True))
    w.values[1, :, 0] += 30
    problem = w.problem(stated=False)
    figures = boresight.Figures(problem, boresight.solve(problem, estimate="rotation,range_offset"))
    arrows = [figures.disagreement(state).axes[0].collections[0] for state in (False, True)]
    before, after = (np.hypot(own.U, own.V).max() / own.scale for own in arrows)
    assert before > 1 and before > 5 * after  # kilometres on the map
    panels = figures.bias("range_offset").axes
    without, corrected = (panel.collections[0].get_offsets()[:, 1].std() for panel in panels)
    assert panels[0].get_ylabel() == "residual of range (m)" and without > 3 * corrected
    ranges = figures.residuals("s1").axes[2].collections[0].get_offsets()[:, 0]
    assert 1000 * ranges.data == pytest.approx(w.values[0, :, 0], abs=10)


def test_the_matching_shows_one_colour_for_a_target_and_grey_for_clutter():
    scenario = boresight.Scenario(sensors=3, targets=2, names="none", clutter=0.25)
    problem = boresight.simulate(scenario).problem
    panel = boresight.Figures(problem, boresight.solve(problem)).matching().axes[0]
    grey, coloured = panel.collections
    assert len(grey.get_offsets()) + len(coloured.get_offsets()) == np.sum(
        problem.plots.sensor == 0
    )
    counts = np.unique(coloured.get_facecolors(), axis=0, return_counts=True)[1]
    assert counts == pytest.approx([91, 91], abs=5)


def cells(text, title):
    """The rows of the table with that title, as dicts."""
    table = text.partition(f"<h3>{title}</h3>")[2].partition("</table>")[0]
    head, *rows = (re.findall(r"<t[hd]\b.*?>(.*?)</t", row) for row in table.split("<tr>")[1:])
    return [dict(zip(head, row, strict=True)) for row in rows]


def test_every_plot_is_accounted_for(report):
    w = world()
    w.values[1, 5:8, 1] += 0.2
    sensors, rows = w.tables()
    lone = rows.filter(sensor="s1").head(7).with_columns(target=pl.lit("stray"))
    blank = rows.head(2).with_columns(range_m=None, az_deg=None, el_deg=None)
    text = report(sensors, pl.concat([rows, lone, blank], how="vertical_relaxed"))
    first, second, *_, whole = (list(row.values()) for row in cells(text, "Plots"))
    assert (first, second) == (["s1", "98", "91", "0", "7"], ["s2", "91", "88", "3", "0"])
    assert whole == ["all", "371", "361", "3", "7"] and "dropped 2 " in text


def test_a_bias_that_nobody_asked_for_is_shown_and_those_only_weighed_are_named(report):
    w = world()
    w.values[1, :, 0] += 80
    text = report(*w.tables())
    found = cells(text, "Other biases, ± one sigma")[1]
    assert list(found) == ["sensor", "range offset (m)"]
    assert float(found["range offset (m)"].split()[0]) == pytest.approx(80, abs=8)
    assert "further biases</a>:\nrange offset." in text and "Subtract it" in text
    assert re.search(r"Also weighed</dt><dd>range gain, .*position", text)


def test_a_warning_about_the_files_keeps_the_banner_from_green(report):
    sensors, rows = world().tables()
    text = report(sensors.with_columns(antenna_height_m=12.0), rows)
    assert tone(text) == "doubtful" and len(re.findall("<li>[^<]*antenna_height_m", text)) == 1


def test_a_history_leaves_out_angles_that_were_held():
    store, level = boresight.Store(), Rotation.from_euler("z", [[1], [2], [0], [-1]], degrees=True)
    store.add("c", boresight.read_campaign(*world(rotations=level).tables()))
    store.add_run("c", boresight.solve(store.problem("c"), estimate="yaw"))
    figure = boresight.Figures.history("s1", boresight.history(store, "s1"))
    assert [plot.get_ylabel() for plot in figure.axes] == ["yaw (°)"]


def test_known_marks_are_drawn_by_name_where_they_have_no_times():
    w = world(points=world().points[::10])
    sensors, rows = w.tables()
    rows = rows.with_columns(target=pl.format("m{}", pl.col("time_s").rank("dense")))
    north, east, down = w.points.T
    marks = {"north_m": north + 90, "east_m": east, "down_m": down, "sigma_m": 60.0}
    marks = pl.DataFrame({"target": [f"m{n + 1}" for n in range(len(north))], **marks})
    problem = boresight.read(sensors, rows, reference=marks, estimate="rotation,reference_offset")
    panel = boresight.Figures(problem, boresight.solve(problem)).bias("reference_offset").axes[0]
    assert panel.get_xlabel() == "target, in order of name" and "north" in panel.get_ylabel()


def test_of_an_undetermined_run_only_the_free_angles_are_withheld(report):
    level = Rotation.from_euler("z", [[1], [2], [3], [-1]], degrees=True)
    sensors, rows = world(rotations=level).tables()
    rows = rows.filter(pl.col("sensor") != "s4")
    text = report(sensors.with_columns(yaw_deg=10.0), rows, estimate="yaw")
    first, *_, lone = cells(text, "Orientation (°): type this in")
    assert tone(text) == "bad" and lone["yaw"] == "not determined"
    assert (float(first["yaw"]), float(first["pitch"])) == pytest.approx((1, 0), abs=0.1)
