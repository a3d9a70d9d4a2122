import re

import numpy as np
import polars as pl
import pytest

import boresight
from tests.field import FAULTS, field, judged, placed
from tests.world import flight, rms, world


def said(result, pattern):
    """The number that `pattern` captures in the one warning that it matches."""
    (found,) = filter(None, (re.search(pattern, warning) for warning in result.warnings))
    return float(found[1])


def within(drawn, result, sigmas=3.5):
    return np.abs(drawn.errors_deg(result) / drawn.sigmas_deg(result)).max() < sigmas


def changed(table, column, where, value):
    return table.with_columns(pl.when(where).then(value).otherwise(column).alias(column))


@pytest.mark.long
@pytest.mark.parametrize("network", FAULTS)
def test_sigmas_hold_with_every_fault_at_once(network):
    fields = [field(network, seed, **FAULTS[network]) for seed in range(4)]
    coverage, ratio, error, results = judged(fields)
    assert coverage > 0.8 and ratio < 2.5
    assert error < judged(fields, estimate="rotation")[2]
    assert all(r.verdict == "determined" and "time_offset" in r.evident for r in results)


@pytest.mark.parametrize("network", FAULTS)
def test_clean_data_loses_nothing_and_nothing_is_blamed(network):
    fields = [field(network, seed) for seed in range(3)]
    _, ratio, error, results = judged(fields)
    assert error < 1.1 * judged(fields, estimate="rotation")[2] and ratio < 2
    assert [(r.warnings, r.evident) for r in results] == 3 * [([], [])]


@pytest.mark.parametrize(
    ("network", "fault", "block"),
    [("radars", {"refraction": 0.25}, "refraction"), ("cameras", {"focal": 0.01}, "lens")],
)
def test_a_fault_that_the_data_shows_is_taken_out(network, fault, block):
    fields = [field(network, seed, **fault) for seed in range(4)]
    *_, error, results = judged(fields)
    assert error < 0.3 * judged(fields, estimate="rotation")[2]
    assert {name for result in results for name in result.evident} == {block}


def test_the_values_of_shared_biases_are_the_true_ones():
    result = boresight.solve(field("radars", refraction=0.25).problem())
    assert result.refraction[0] == pytest.approx(0.25, abs=3 * result.sigma_refraction[0])
    result = boresight.solve(field("atc", altitudes=-0.04).problem())
    assert result.barometric[0] == pytest.approx(-0.04, abs=3 * result.sigma_barometric[0])


def test_the_answer_does_not_depend_on_the_global_random_state():
    drawn, answers = field("cameras", **FAULTS["cameras"]), []
    for seed in (1, 2):
        np.random.seed(seed)
        answers.append(boresight.solve(drawn.problem()).sensors)
    assert answers[0] == answers[1]


def test_a_solver_without_auto_is_not_skipped_and_its_sigmas_hold():
    drawn = field("cameras", focal=0.01)
    result = boresight.solve(drawn.problem(), "triangulate-align")
    assert result.status == "converged" and result.sensors[0].lens is None
    assert within(drawn, result)
    assert any("bias in lens" in warning for warning in result.warnings)


@pytest.mark.long
def test_a_stated_survey_error_is_in_the_sigmas():
    z = []
    for seed in range(10):
        drawn = field("cameras", seed, count=3, sites=0.5)
        drawn.sensors = drawn.sensors.with_columns(sigma_site_m=0.5)
        result = boresight.solve(drawn.problem())
        z.append(drawn.errors_deg(result) / drawn.sigmas_deg(result))
    assert 0.6 < rms(z) < 1.4
    assert not any("one metre" in note for note in result.notes)


def test_the_note_on_a_metre_of_site_error_gives_what_a_metre_does():
    drawn = field("cameras", count=3)
    result = boresight.solve(drawn.problem())
    pattern = r"one metre in the (\w+) of (\w+) turns \w+ by ([\d.]+)°"
    part, name, degrees = re.search(pattern, " ".join(result.notes)).groups()
    axis = ["northing", "easting", "height"].index(part)
    column, shift = drawn.sensors.columns[axis], placed(0.02, 0.02, 0.02) - placed(0, 0, 0)
    before = drawn.errors_deg(boresight.solve(drawn.problem(), estimate="rotation"))
    moved = pl.col(column) + shift[axis]
    drawn.sensors = changed(drawn.sensors, column, pl.col("sensor") == name, moved)
    after = drawn.errors_deg(boresight.solve(drawn.problem(), estimate="rotation"))
    assert np.abs(after - before).max() / 0.02 == pytest.approx(float(degrees), rel=0.1)


@pytest.mark.parametrize("metres", [700, 9000])
def test_a_mistyped_site_is_named_and_mended(metres):
    drawn = field("radars", count=5)
    wrong = pl.col("lat_deg") + metres / 111e3
    drawn.sensors = changed(drawn.sensors, "lat_deg", pl.col("sensor") == "s3", wrong)
    result = boresight.solve(drawn.problem())
    assert said(result, r"the site of s3 .* (\d+) m north") == pytest.approx(metres, rel=0.05)
    assert within(drawn, result)


@pytest.mark.parametrize("who", ["s2", pytest.param("s[1-4]", marks=pytest.mark.long)])
def test_a_longitude_that_lost_its_sign_is_named(who):
    drawn = field("atc")
    lost = pl.col("sensor").str.contains(who)
    drawn.sensors = changed(drawn.sensors, "lon_deg", lost, -pl.col("lon_deg"))
    result = boresight.solve(drawn.problem())
    assert result.verdict == "undetermined"
    (cause,) = (warning for warning in result.warnings if "longitude" in warning)
    assert ("the site of s2" in cause) == (who == "s2")


@pytest.mark.parametrize(
    ("network", "degrees"), [("radars", 0.2), ("cameras", 0.2), ("atc", 0.2), ("radars", 3)]
)
def test_a_knock_is_named_with_its_time_and_size(network, degrees):
    result = boresight.solve(field(network, knock=degrees).problem())
    assert said(result, r"s1 moved at about (\d+) s") == pytest.approx(1000, abs=10)
    assert said(result, r"s1 moved .* by ([\d.]+)°") == pytest.approx(degrees, rel=0.35)
    assert result.verdict != "determined"


@pytest.mark.parametrize(("network", "low"), [("radars", 31), ("cameras", 400)])
def test_a_low_reference_is_named_and_mended(network, low):
    drawn = field(network)
    reference = drawn.reference.with_columns(pl.col("height_m") - low)
    result = boresight.solve(drawn.problem(reference=reference))
    assert said(result, r"the reference is (\d+) m low") == pytest.approx(low, abs=8)
    assert result.verdict == "determined" and within(drawn, result)


def test_without_auto_a_low_reference_is_not_blamed_on_the_azimuth():
    drawn = field("cameras")
    reference = drawn.reference.with_columns(pl.col("height_m") - 400)
    result = boresight.solve(drawn.problem(reference=reference), estimate="rotation")
    assert "clockwise" not in " ".join(result.warnings)
    assert said(result, r"the reference (?:is|lies) (\d+) m") == pytest.approx(400, rel=0.1)


def test_jumps_of_the_reference_are_counted_and_cost_no_plot():
    drawn, row = field("radars"), pl.int_range(pl.len())
    reference = changed(drawn.reference, "height_m", row.is_in([500, 501, 779]), 4e4)
    result = boresight.solve(drawn.problem(reference=reference))
    assert result.reference_unused["at 0, 0, 0 or another jump"] == 3
    assert result.observations.outliers <= 1 and within(drawn, result)


def test_rows_at_the_origin_are_dropped_however_long_they_last():
    w, time = world(periods=[4, 5, 6, 8]), np.arange(900.0)
    track = pl.DataFrame(flight(time) * (time >= 60)[:, None], ["north_m", "east_m", "down_m"])
    track = track.with_columns(time_s=time, target=pl.lit("plane"), sigma_m=2.0)
    result = boresight.solve(boresight.read(*w.tables(), reference=track))
    assert result.reference_unused["at 0, 0, 0 or another jump"] == 60
    assert result.observations.outliers <= 1


def test_a_reference_that_meets_no_plot_is_warned_of():
    drawn = field("cameras")
    drawn.plots = drawn.plots.filter(~pl.col("time_s").is_between(990, 1010))
    reference = drawn.reference.filter(pl.col("time_s").is_between(995, 1005))
    result = boresight.solve(drawn.problem(reference=reference))
    assert any("The reference is ignored" in warning for warning in result.warnings)


@pytest.mark.parametrize("solver", ["ml", "als"])
def test_every_plot_is_accounted_for(solver):
    drawn = field("cameras")
    elsewhere = drawn.plots.filter(sensor="s1").with_columns(target=pl.lit("bird"))
    drawn.plots = pl.concat([drawn.plots, elsewhere])
    result = boresight.solve(drawn.problem(), solver)
    assert result.unused["seen by no other sensor at the time"] == len(elsewhere)
    for each in (result, *result.sensors):
        counts = each.observations
        assert counts.used + counts.outliers + sum(each.unused.values()) == counts.read


@pytest.mark.parametrize("solver", ["ml", "als"])
def test_targets_under_the_ground_are_never_determined(solver):
    w = world(0, "222")
    w.values[..., 2] *= -1
    result = boresight.solve(w.problem(), solver)
    assert result.verdict != "determined"
    assert any("upside down" in warning for warning in result.warnings)


def test_a_lone_height_of_zero_is_questioned():
    drawn = field("radars", count=3)
    drawn.sensors = changed(drawn.sensors, "height_m", pl.col("sensor") == "s2", 0.0)
    result = boresight.solve(drawn.problem())
    assert said(result, "The height of s2 is exactly (0)") == 0
    assert result.verdict == "weak"


@pytest.mark.parametrize("seed", [4, 8])
def test_huge_site_errors_do_not_stand_in_for_several_ordinary_biases(seed):
    drawn = field("atc", seed, **FAULTS["atc"])
    result = boresight.solve(drawn.problem())
    assert drawn.sigmas_deg(result).max() < 0.05
    assert "position" not in result.evident


def test_angles_that_other_biases_leave_wide_open_are_weak():
    drawn = field("cameras", sites=3.0)
    result = boresight.solve(drawn.problem())
    assert drawn.sigmas_deg(result).max() > 1.2
    assert result.verdict == "weak"
    assert any("cannot be told from other biases" in warning for warning in result.warnings)


@pytest.mark.parametrize("network", ["radars", "cameras"])
def test_a_fixed_sensor_that_is_misaligned_is_named(network):
    drawn = field(network)
    result = boresight.solve(drawn.problem(), fix=["s1"])
    off = np.linalg.norm(drawn.errors_deg(result)[0])
    assert off / 2 < said(result, r"With s1 fixed.* about ([\d.]+)°") < 1.1 * off
    assert result.verdict == "weak"


def test_a_fixed_sensor_that_is_right_is_not_blamed_for_the_sites():
    drawn = field("cameras", sites=0.3)
    true = drawn.orientations[0].as_euler("ZYX", degrees=True)
    for column, angle in zip(("yaw_deg", "pitch_deg", "roll_deg"), true, strict=True):
        drawn.sensors = changed(drawn.sensors, column, pl.col("sensor") == "s1", angle)
    result = boresight.solve(drawn.problem(), fix=["s1"])
    assert "position" in result.evident and not result.warnings


@pytest.mark.parametrize("seed", [3, 6])
def test_two_cameras_do_not_fit_an_impossible_refraction(seed):
    scenario = boresight.Scenario(sensors=2, kinds="2d", periods=(4, 5), seed=seed)
    result = boresight.solve(boresight.simulate(scenario).problem)
    assert (result.status, result.evident) == ("converged", [])
    assert "is free" in result.warnings[0]
