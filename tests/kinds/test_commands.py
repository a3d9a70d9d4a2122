"""Every kind through the command line: simulate, the archive, apply and the report."""

from pathlib import Path

import pytest

KINDS = "xyz,pixels,range,3d"


@pytest.mark.parametrize(
    ("made", "files", "asked"),
    [
        (
            f"--sensors 4 --points 40 --kinds {KINDS} --moving 1 --unsurveyed 1 --origin 50,8",
            "platforms",
            "",
        ),
        (
            "--sensors 2 --static --targets 8 --points 2 --reference-sigma-m 1 --unsurveyed 2",
            "reference",
            "",
        ),
        ("--sensors 3 --kinds range-azimuth --surface 0", "", "--surface 0"),
    ],
)
def test_a_simulated_campaign_is_solved_exported_and_corrected(cli, made, files, asked):
    cli("simulate", "s", *made.split())
    more = [f"--{files}", f"s/{files}.csv"] * bool(files) + asked.split()
    result = cli(
        "calibrate",
        "s/sensors.csv",
        "s/measurements.csv",
        *more,
        "--truth",
        "s/truth.csv",
        "--json",
    )
    assert result["verdict"] == "determined" and result["error_mrad"] < 2
    assert ("Sites that were found" in cli("show", "s")) == ("--unsurveyed" in made)

    cli("export", "s", "out")
    twin = cli("import", "twin", "out", "--json")
    assert twin["sha256"] == cli("list", "--json")[0]["sha256"]

    cli("apply", "twin", "s/measurements.csv", "--output", "fixed.csv")
    again = cli("calibrate", "s/sensors.csv", "fixed.csv", *more, "--json")
    assert max(abs(angle) for s in again["sensors"] for angle in s["misalignment_deg"]) < 0.02
    if "--moving" in made:
        cli("report", "s", "--output", "s.html")
        assert "lever arm" in Path("s.html").read_text("utf-8")
