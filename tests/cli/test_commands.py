import subprocess
import sys
from pathlib import Path

import pytest

from boresight.cli import main

KEYS = (
    "campaign run solver solver_version options problem_sha256 iterations seconds status reason "
    "verdict warnings observations residual_rms error_mrad sensors"
)
SENSOR_KEYS = (
    "name misalignment_deg orientation_deg rotation sigma_deg formal_sigma_deg range_offset_m "
    "range_gain time_offset_s position_offset_m sigma_range_offset_m sigma_range_gain "
    "sigma_time_offset_s sigma_position_offset_m"
)


def test_the_json_has_the_promised_keys(cli, files):
    result = cli("calibrate", *files, "--json")
    assert set(KEYS.split()) <= set(result)
    assert set(SENSOR_KEYS.split()) <= set(result["sensors"][0])
    assert result["observations"] == {"read": 364, "used": 364, "outliers": 0}
    assert set(result["versions"]) == {"boresight", "numpy", "scipy"}
    assert cli("show", "flight", "--run", 1, "--json") == result


def test_calibrate_picks_a_free_name(cli, files):
    assert [cli("calibrate", *files, "--json")["campaign"] for _ in "12"] == ["flight", "flight-2"]


def test_the_store_is_named_by_flag_then_by_variable(cli, files, monkeypatch):
    monkeypatch.setenv("BORESIGHT_STORE", "env.db")
    cli("import", "a", *files)
    cli("--store", "sub/flag.db", "import", "b", *files)
    assert [entry["name"] for entry in cli("list", "--json")] == ["a"]
    assert [entry["name"] for entry in cli("list", "--json", "--store", "sub/flag.db")] == ["b"]


def test_the_status_is_one_if_no_solver_converges(cli, files):
    cli("calibrate", *files, "--name", "c", "--solver", "als", "-o", "max_iterations=1", status=1)
    cli("compare", "c", "--solver", "als", "--solver", "ml", "-o", "als.max_iterations=1")


def test_delete_asks_first(cli, files):
    cli("import", "c", *files)
    cli("delete", "c", input="n\n", status=1)
    assert len(cli("list", "--json")) == 1
    cli("delete", "c", input="y\n")
    assert cli("list", "--json") == []


def test_outliers_are_listed_with_their_lines(cli, files):
    lines = files[1].read_text().splitlines()
    cells = lines[40].split(",")
    lines[40] = ",".join([*cells[:-1], "80"])
    files[1].write_text("\n".join(lines))
    cli("calibrate", *files, "--name", "c")
    (plot,) = cli("show", "c", "--outliers", "--json")
    assert (plot["file"], plot["line"], plot["el_deg"]) == ("measurements.csv", 41, 80)
    assert "41" in cli("show", "c", "--outliers")


def on_line_3(column, value):
    def spoil(lines):
        cells = lines[2].split(",")
        cells[lines[0].split(",").index(column)] = value
        return [*lines[:2], ",".join(cells), *lines[3:]]

    return spoil


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda lines: [lines[0].replace("az_deg", "foo"), *lines[1:]], "missing column az_deg"),
        (on_line_3("sensor", "s11"), "line 3: unknown sensor 's11'"),
        (on_line_3("el_deg", "high"), "line 3: el_deg is 'high'"),
        (on_line_3("range_m", "inf"), "line 3: range_m is 'inf'"),
        (on_line_3("range_m", "-4"), "line 3: range_m is negative"),
        (lambda lines: [], "empty"),
        (lambda lines: lines[:92], "only one sensor"),
        (
            lambda lines: [*lines[:2], lines[-1].replace("plane", "other")],
            "no shared targets",
        ),
    ],
)
def test_bad_input_names_its_place_and_stores_nothing(cli, files, spoil, words):
    files[1].write_text("\n".join(spoil(files[1].read_text().splitlines())))
    message = cli("calibrate", *files, status=2)
    assert words in message and "measurements.csv" in message
    assert not Path("boresight.db").exists()


@pytest.mark.parametrize(
    "words",
    [
        ["--fix", "s9"],
        ["--solver", "alz"],
        ["-o", "robust=maybe"],
        ["--estimate", "tilt"],
        ["--date", "May"],
    ],
)
def test_a_bad_option_stores_nothing(cli, files, words):
    assert words[1].split("=")[-1] in cli("calibrate", *files, *words, status=2)
    assert not Path("boresight.db").exists()


def test_simulate_is_seeded(cli):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("simulate", folder, "--seed", seed, "--sensors", 3, "--points", 10)
    a, b, c = (Path(folder, "measurements.csv").read_text() for folder in "abc")
    assert a == b != c
    assert len(a.splitlines()) == 31
    assert "sensors" in cli("simulate", "d", "--sensors", 0, status=2)


@pytest.mark.parametrize("name", main.commands)
def test_each_help_has_an_example(cli, name):
    assert f"boresight {name}" in cli(name, "--help").partition("Example:")[2]


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "boresight", "calibrate", "--help"]
    imported = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert "click" in imported
    assert not any(heavy in imported for heavy in ("scipy", "sqlalchemy", "polars", "numpy"))
