"""Targets and clocks are found in traffic from a simulator that shares no code with the product."""

from dataclasses import replace

import numpy as np
import pytest

import boresight
from boresight import InputError, progress
from boresight.files import limits
from boresight.matching import match, search
from tests.matching.traffic import (
    airways,
    circuit,
    drones,
    formation,
    people,
    purity,
    radars,
)
from tests.world import world

SHORT = {"targets": 5, "seconds": 300.0}


@pytest.mark.parametrize(
    ("scene", "names", "how"),
    [
        (radars(1, any_yaw=True, **SHORT), "own", "tracks"),
        (radars(2, kind="altitude", **SHORT).but(clutter=0.2, missed=0.05), "none", None),
        (radars(3, **SHORT).but(kinds=("3d", "2d", "3d", "2d"), stated=False), "none", None),
        (drones(4, seconds=50.0).but(clutter=0.2), "none", None),
        (people(5, seconds=25.0).but(missed=0.05), "none", None),
        (radars(6, traffic=airways), "none", None),
    ],
    ids=["any yaw", "clutter", "mixed kinds", "drones", "people", "airways"],
)
@pytest.mark.long
def test_the_angles_are_as_good_as_with_true_names(scene, names, how):
    problem, real = scene.log(names)
    result = boresight.solve(problem, match=how, estimate="rotation")
    known = boresight.solve(scene.log("true")[0], estimate="rotation")
    assert (result.match, result.verdict) == (how or "plots", "determined")
    assert result.error_mrad < 1.5 * known.error_mrad
    assert result.observations.read == len(problem.plots)
    true_share = np.mean(real[problem.plots.row] >= 0)
    assert [s.matched_share for s in result.sensors] == pytest.approx(
        [true_share] * len(scene.sites), abs=0.08
    )


def test_aircraft_in_formation_are_not_mixed_up():
    problem, real = radars(0, traffic=formation).log("none")
    matched = match(problem)
    assert purity(matched, real) > 0.97 and matched.shares.mean() > 0.8


def test_sensors_that_all_count_from_one_are_matched_alike_for_every_solver():
    problem, _ = radars(7, targets=3, seconds=300.0).but(track_life_s=1e9).log("own")
    results = boresight.compare(problem, ["als", "ml"])
    assert {(r.match, r.problem_sha256) for r in results} == {
        ("tracks", search(problem).problem.sha256)
    }
    assert all(r.error_mrad < 2 and "names do not fit" in r.notes[0] for r in results)


def test_own_numbers_that_make_a_track_singular_are_still_doubted():
    result = boresight.solve(radars(5).log("own")[0], search="never")
    assert result.match == "tracks" and result.error_mrad < 0.5


def test_a_search_that_would_not_fit_in_memory_is_not_begun(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda tables: 2**23)
    with pytest.raises(InputError, match=r"too much to match.*leaves 8 MB; allow more"):
        match(radars(0).log("none")[0])
    problem, _ = radars(0).log("true")
    matched = search(problem)
    assert matched.problem is problem and "were not tested" in matched.warnings[0]


def test_names_and_times_that_fit_are_not_searched():
    activities = set()
    with progress.listening(lambda activity, *_: activities.add(activity)):
        result = boresight.solve(world().problem())
    assert result.match == "names" and result.sensors[0].matched_share is None
    assert not any("match" in activity or "linking" in activity for activity in activities)


def test_a_search_leaves_names_and_times_that_fit():
    problem, _ = radars(8, **SHORT).log("true")
    assert search(problem).problem is problem


def test_a_number_that_is_used_again_for_another_target_is_two_tracks():
    problem, real = radars(9, **SHORT).log("true")
    plots = problem.plots
    swapped = (plots.target + plots.sensor * (1 + plots.time // 100).astype(int)) % 5
    matched = match(replace(problem, plots=replace(plots, target=swapped)), "tracks")
    assert purity(matched, real) > 0.99 and matched.shares.min() > 0.9


def test_unnamed_plots_among_named_ones_are_used_on_request():
    problem, _ = radars(10, **SHORT).log("true")
    plots, count = problem.plots, len(problem.targets)
    bare = plots.target == 0
    target = np.where(bare, count + np.cumsum(bare) - 1, plots.target)
    names = (*problem.targets, *[""] * bare.sum())
    problem = replace(problem, plots=replace(plots, target=target), targets=names)
    assert "--match tracks" in boresight.solve(problem).notes[0]
    assert match(problem, "tracks").shares.min() > 0.95


def test_a_reference_with_its_own_names_and_gps_time():
    scene = radars(11, **SHORT).but(reference=True, offsets=-18.0).first(1)
    result = boresight.solve(scene.log("none")[0])
    assert result.sensors[0].time_offset_s == pytest.approx(-18, abs=0.1)
    assert result.error_mrad < 0.5 and "18 s: GPS time?" in " ".join(result.notes)


def test_rows_of_a_reference_that_match_nothing_are_accounted_for():
    problem = radars(11, **SHORT).but(reference=True).first(1).log("none")[0]
    rows = problem.reference
    unseen = rows.target == rows.target[0]
    rows = replace(rows, position=rows.position + unseen[:, None] * [3e5, 0, 0])
    result = boresight.solve(replace(problem, reference=rows))
    assert result.reference_observations.read == len(rows)
    assert result.reference_unused["matched no plots"] >= unseen.sum()


@pytest.mark.parametrize("solver", ["ml", "als"])
def test_a_time_zone_is_found_where_the_logs_do_not_overlap(solver):
    offsets = (0.0, 19800.0, 37.0, -3600.0)
    result = boresight.solve(radars(12, **SHORT).but(offsets=offsets).log("true")[0], solver)
    assert [s.time_offset_s for s in result.sensors] == pytest.approx(offsets, abs=0.1)
    assert result.sensors[0].sigma_time_offset_s == 0
    assert all(0 < s.sigma_time_offset_s < 0.1 for s in result.sensors[1:])
    assert result.match == "names" and result.error_mrad < 1 and "time_offset" in result.evident
    assert all(cause in " ".join(result.notes) for cause in ("5.5 h: a time zone?", "37 s: TAI?"))


def test_on_one_steady_flight_a_familiar_clock_is_found_and_a_site_casts_doubt():
    scene = radars(2, targets=1, seconds=200.0)
    late = boresight.solve(scene.but(offsets=(0, 18, 0, 0)).log("true")[0])
    assert late.evident == ["time_offset"]
    assert late.sensors[1].time_offset_s == pytest.approx(18, abs=0.5)
    problem, _ = scene.log("true")
    sites = scene.sites + np.outer([0, 1, 0, 0], [2000, 0, 0])
    moved = boresight.solve(replace(problem, sensors=replace(problem.sensors, sites=sites)))
    assert moved.verdict == "weak" and "stated times fit too" in moved.warnings[0]


def test_cameras_started_by_hand_with_drifting_clocks():
    offsets, drifts = np.array([0, 22.3, -31.7]), np.array([0, 9e-4, -6e-4])
    scene = drones(13, targets=2).first(3).but(offsets=offsets, drifts=drifts)
    result = boresight.solve(scene.log("none")[0])
    then = offsets + drifts * (result.clock_epoch_s - scene.seconds / 2)
    assert [s.time_offset_s for s in result.sensors] == pytest.approx(then, abs=0.01)
    assert [s.clock_drift_ppm for s in result.sensors] == pytest.approx(1e6 * drifts, abs=100)


def test_a_path_that_repeats_is_ambiguous():
    scene = drones(14, seconds=120.0).but(paths=[[circuit(30)]] * 4, offsets=(0, 3612)).first(2)
    assert any("ambiguous" in warning for warning in search(scene.log("true")[0]).warnings)


@pytest.mark.parametrize(
    "scene",
    [
        radars(2, traffic=formation, apart=True),
        radars(4, traffic=airways, apart=True, seconds=300.0),
        drones(15, targets=2, apart=True, seconds=40.0),
    ],
    ids=["formations", "airways", "drones"],
)
def test_different_traffic_is_refused(scene):
    with pytest.raises(InputError, match="No targets could be matched"):
        boresight.solve(scene.some([0, 2]).log("none")[0])


def test_a_sensor_that_saw_other_traffic_is_named_and_undetermined():
    scene = radars(16, targets=3, seconds=200.0, apart=True).first(3)
    result = boresight.solve(scene.but(paths=[scene.paths[0], *scene.paths[:2]]).log("none")[0])
    assert result.verdict == "undetermined" and "between s3 and the rest" in result.warnings[0]
    assert [s.matched_share > 0.9 for s in result.sensors] == [True, True, False]


def test_different_traffic_under_one_name_is_undetermined_where_no_noise_is_stated():
    scene = drones(12, targets=1, apart=True, seconds=20.0).first(3).but(stated=False)
    result = boresight.solve(scene.log("true")[0])
    assert result.verdict == "undetermined" and "No targets could be" in " ".join(result.warnings)


def test_a_camera_that_no_pair_can_prove_is_matched_against_those_that_are_known():
    problem, _ = drones(4, targets=1, seconds=60.0).first(3).log("none")
    assert match(problem).shares.min() > 0.9


def test_two_groups_that_saw_different_traffic_are_said_to_be_apart():
    scene = radars(16, targets=2, seconds=200.0, apart=True)
    matched = match(scene.but(paths=scene.paths[:2] * 2).log("none")[0])
    assert matched.shares.min() > 0.9 and "between s2, s4 and the rest" in matched.warnings[0]


def test_a_search_stops_at_the_progress_report_after_ctrl_c():
    def press(activity, *_):
        if activity == "searching for clocks":
            raise KeyboardInterrupt

    problem, _ = radars(17, targets=2).but(offsets=(0, 0, 0, 3600)).log("true")
    with progress.listening(press), pytest.raises(KeyboardInterrupt):
        boresight.solve(problem)
