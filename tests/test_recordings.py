from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import rms


def read(folder, **more):
    return boresight.read(folder / "sensors.csv", folder / "measurements.csv", **more)


def rotations(result):
    return Rotation.from_matrix([sensor.rotation for sensor in result.sensors])


def worst_deg(result, folder):
    expected = pl.read_csv(folder / "expected.csv").select("yaw_deg", "pitch_deg", "roll_deg")
    expected = Rotation.from_euler("ZYX", expected.to_numpy(), degrees=True)
    return np.degrees((expected.inv() * rotations(result)).magnitude().max())


@pytest.mark.long
def test_every_solver_registers_the_drone_cameras(recordings):
    folder = recordings / "drone-cameras"
    for result in boresight.compare(read(folder)):
        assert (result.status, result.verdict) == ("converged", "determined")
        assert worst_deg(result, folder) < 0.7


def test_the_drone_cameras_sigmas_cover_their_errors(recordings):
    folder = recordings / "drone-cameras"
    result = boresight.solve(read(folder))
    expected = pl.read_csv(folder / "expected.csv").select("yaw_deg", "pitch_deg", "roll_deg")
    turn = Rotation.from_euler("ZYX", expected.to_numpy(), degrees=True).inv() * rotations(result)
    assert worst_deg(result, folder) < 0.45
    assert rms(turn.as_rotvec(degrees=True)[:, ::-1] / [s.sigma_deg for s in result.sensors]) < 2


def test_the_fused_drone_track_is_near_the_held_out_reference(recordings):
    folder = recordings / "drone-cameras"
    problem = read(folder, reference=folder / "reference.csv", holdout_reference=True)
    assert boresight.solve(problem).reference_rms_m.after < 0.6


def test_the_drone_flights_halves_differ_by_about_their_sigmas(recordings):
    problem = read(recordings / "drone-cameras")
    early = problem.plots.time < np.median(problem.plots.time)
    halves = [
        boresight.solve(replace(problem, plots=problem.plots.take(h))) for h in (early, ~early)
    ]
    turn = (rotations(halves[0]).inv() * rotations(halves[1])).as_rotvec(degrees=True)[:, ::-1]
    assert (
        0.3 < rms(turn / np.hypot(*([s.sigma_deg for s in half.sensors] for half in halves))) < 2.5
    )


def test_total_stations_are_found_from_afar_and_are_weak(recordings):
    result = boresight.solve(read(recordings / "total-stations"))
    assert worst_deg(result, recordings / "total-stations") < 0.3
    assert result.verdict == "weak"


@pytest.mark.parametrize("estimate", ["auto", "rotation"])
def test_the_fireball_gets_a_warning(recordings, estimate):
    result = boresight.solve(read(recordings / "fireball"), estimate=estimate)
    assert (result.status, result.verdict) == ("converged", "weak")
    assert any("straight track" in warning for warning in result.warnings)


@pytest.mark.parametrize("most", [0, 0.5])
def test_air_traffic_radars(recordings, most):
    folder = recordings / "atc-radars"
    expected, plots = (
        pl.read_csv(folder / "expected.csv"),
        pl.read_csv(folder / "measurements.csv", infer_schema=False),
    )
    turns = np.random.default_rng(0).uniform(-most, most, len(expected))
    turn = pl.col("sensor").replace_strict(expected["sensor"], turns)
    plots = plots.with_columns((pl.col("az_deg").cast(float) + turn) % 360)
    result = boresight.solve(
        boresight.read(folder / "sensors.csv", plots), estimate="yaw,range_offset"
    )
    assert (
        np.abs(
            [s.orientation_deg[0] for s in result.sensors] + turns - expected["yaw_deg"].to_numpy()
        ).max()
        < 0.025
    )
    assert [s.range_offset_m for s in result.sensors] == pytest.approx(
        expected["range_offset_m"].to_list(), abs=25
    )


def test_the_asterix_recording_gives_the_yaws_of_its_table(recordings):
    folder, yaws = recordings / "atc-radars", []
    for name in ("measurements.csv", "recording.ast"):
        problem = boresight.read(folder / "sensors.csv", folder / name, estimate="yaw,range_offset")
        yaws.append([sensor.orientation_deg[0] for sensor in boresight.solve(problem).sensors])
    assert yaws[0] == pytest.approx(yaws[1], abs=0.01)


def test_the_drone_cameras_clocks_are_solved(recordings):
    folder = recordings / "drone-cameras"
    result = boresight.solve(read(folder), estimate="rotation,time_offset")
    assert result.status == "converged" and result.verdict != "undetermined"
    assert max(sensor.sigma_time_offset_s for sensor in result.sensors) < 0.03
    assert worst_deg(result, folder) < 0.7


def test_total_stations_give_the_same_without_times_or_with_scattered_ones(recordings):
    folder = recordings / "total-stations"
    plots, usual = pl.read_csv(folder / "measurements.csv"), boresight.solve(read(folder))
    scattered = plots.with_columns(time_s=97.0 * pl.int_range(len(plots)))
    for table, static in ((plots.drop("time_s"), False), (scattered, True)):
        result = boresight.solve(boresight.read(folder / "sensors.csv", table, static=static))
        assert (rotations(usual).inv() * rotations(result)).magnitude().max() < 1e-7


def test_the_moving_camera_is_near_its_published_mounting(recordings):
    folder = recordings / "moving-camera"
    problem = read(folder, platforms=folder / "platforms.csv", reference=folder / "reference.csv")
    assert worst_deg(boresight.solve(problem, estimate="rotation"), folder) < 0.6
    (camera,) = boresight.solve(problem).sensors
    published = pl.read_csv(folder / "expected.csv").drop("sensor").row(0)
    assert (np.abs(np.subtract(camera.orientation_deg, published)) / camera.sigma_deg).max() < 3
