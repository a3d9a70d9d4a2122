"""Sensors on vehicles, against a motion that is known in closed form."""

import numpy as np
import polars as pl
import pymap3d
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

import boresight
from boresight.correction import correct
from boresight.problem import Platforms
from tests.kinds.scenes import ANGLES, PLACE, check, listing, plots, said, turned
from tests.world import rms

LEVER = np.array([1.0, -0.5, -2.0])
MARKS = np.random.default_rng(0).uniform([-150, -150, -30], [150, 150, 0], (12, 3))
LOGGED = np.arange(0, 60.01, 0.05)


def drive(time, turning=1.0):
    """Its heading passes ±180° again and again."""
    w = 0.2 * time
    path = np.c_[60 * np.cos(w), 40 * np.sin(w), -3 + np.sin(3 * w)]
    angles = turning * np.c_[w + np.pi / 2, 0.3 * np.sin(2 * w), 0.4 * np.cos(3 * w)]
    return path, Rotation.from_euler("ZYX", angles)


def campaign(mounting, kind="rae", known=False, lever=LEVER, late=0.0, turning=1.0, log=LOGGED):
    time = np.random.default_rng(1).uniform(1, 59, 360)
    mark, (path, body) = np.arange(360) % 12, drive(time, turning)
    in_body = body.inv().apply(MARKS[mark] - path) - lever
    names = [f"m{m}" for m in range(12)]
    table = plots(
        [np.zeros(3)],
        mounting,
        [kind],
        in_body,
        (0.02, 1e-3, 1e-3),
        time_s=time + late,
        target=np.take(names, mark),
    )
    sensors = pl.DataFrame(
        {"sensor": "s0", "platform": "van"}
        | {f"lever_{a}_m": m for a, m in zip("xyz", LEVER, strict=True)}
    )
    path, body = drive(log, turning)
    poses = pl.DataFrame(
        np.c_[log, path, body.as_euler("ZYX", degrees=True)], ["time_s", *PLACE, *ANGLES]
    )
    marks = listing(MARKS, sigma_m=[0.01] * 12).drop("sensor").with_columns(target=pl.Series(names))
    return {
        "sensors": sensors,
        "plots": table,
        "platforms": poses,
        "reference": marks if known else None,
    }


def read(tables, **settings):
    tables = dict(tables)
    read = boresight.read_campaign(tables.pop("sensors"), tables.pop("plots"), **tables)
    return read, boresight.from_campaign(read, static=tables["reference"] is None, **settings)


@pytest.mark.parametrize(
    ("angles", "kind", "known"),
    [([2, -1, 3], "ae", True), ([2, -1, 3], "ae", False), ([150, -40, 100], "rae", False)],
)
def test_one_moving_sensor_calibrates_alone_against_still_marks(angles, kind, known):
    _, problem = read(campaign(turned(angles), kind, known))
    check(boresight.solve(problem), turned(angles), 0.02)
    assert "moving platforms" in boresight.solve(problem, "als").reason


def test_position_is_the_lever_arm_and_the_clock_is_against_the_log():
    mounting, lever = turned([2, -1, 3]), LEVER + np.array([0.3, -0.2, 0.4])
    tables = campaign(mounting, known=True, lever=lever, late=0.37)
    recorded, problem = read(tables, estimate="rotation,position,time_offset")
    check(result := boresight.solve(problem), mounting, 0.03)
    (sensor,) = result.sensors
    assert sensor.lever_m == pytest.approx(lever, abs=0.02)
    assert abs(sensor.time_offset_s - 0.37) < 4 * sensor.sigma_time_offset_s < 0.005

    corrected = correct(recorded, result).measurements
    ideal = campaign(turned([0, 0, 0]))["plots"]
    for key, within in (("time_s", 0.003), ("range_m", 0.03), ("el_deg", 0.1)):
        assert corrected[key].to_numpy() == pytest.approx(ideal[key].to_numpy(), abs=within)


def test_a_lever_arm_with_the_wrong_signs_is_named():
    result = boresight.solve(read(campaign(turned([2, -1, 3]), known=True, lever=-LEVER))[1])
    check(result, turned([2, -1, 3]), 0.02)
    assert "lever arm of s0" in result.warnings[0] and "4.6 m off" in result.warnings[0]
    assert "hold it with --estimate rotation" in said(result)


@pytest.mark.parametrize("estimate", ["auto", "rotation,time_offset"])
def test_a_log_on_gps_time_is_found(estimate):
    mounting = turned([2, -1, 3])
    result = boresight.solve(read(campaign(mounting, late=-18), estimate=estimate)[1])
    check(result, mounting, 0.02)
    assert result.sensors[0].time_offset_s == pytest.approx(-18, abs=0.002)
    assert result.observations.used > 350


def test_a_platform_that_never_turns_leaves_the_lever_arm_free():
    _, problem = read(campaign(turned([2, -1, 3]), turning=0), estimate="rotation,position")
    result = boresight.solve(problem)
    assert result.verdict == "undetermined"
    assert "lever arm forward" in said(result) and "Let the platform turn" in said(result)
    assert result.sensors[0].sigma_position_offset_m == (None, None, None)
    assert None not in result.sensors[0].sigma_deg


def test_nothing_is_interpolated_across_a_gap_in_the_log():
    tables = campaign(turned([2, -1, 3]), log=LOGGED[(LOGGED < 20.01) | (LOGGED > 34.99)])
    check(result := boresight.solve(read(tables)[1]), turned([2, -1, 3]), 0.02)
    lost = tables["plots"]["time_s"].is_between(20, 35).sum()
    assert f"{lost} of the 360 plots of s0 fall outside" in said(result)
    assert result.observations.used == 360 - lost
    assert result.unused == {"outside the platform's log": lost}


def test_rotations_are_interpolated_through_the_vertical():
    def loop(time):
        return Rotation.from_rotvec(np.outer(0.5 * time, [0, 1, 0.01]))

    times, asked = np.arange(8.0), np.linspace(0, 7, 50)
    path = np.outer(times**2, [1, 2, 3])
    log = Platforms(
        ("jet",), np.zeros(8, int), times[::-1], path[::-1], loop(times).as_matrix()[::-1]
    )
    motion = log.at(np.zeros(50, int), asked)
    assert motion.attitude == pytest.approx(loop(asked).as_matrix(), abs=1e-12)
    assert motion.position == pytest.approx(np.outer(asked**2, [1, 2, 3]))
    assert motion.velocity == pytest.approx(np.outer(2 * asked, [1, 2, 3]))
    assert motion.spin == pytest.approx(np.tile([0, 0.5, 0.005], (50, 1)))


def test_a_ship_far_from_a_shore_radar_has_its_own_level_and_north():
    time, random = np.arange(0, 600.0, 5), np.random.default_rng(0)
    ship = np.array([60.5 + 1e-4 * time, 6.5 + 0 * time, 10 + 0 * time])
    angles = np.c_[0.6 * time, 5 * np.sin(time / 40), 8 * np.cos(time / 30)]
    plane = np.array([60.3 + 0.3 * np.sin(time / 90), 5.7 + np.cos(time / 70), 3e3 + 10 * time])
    mountings, parts = turned([1, -2, 0.5], [-3, 1, 2]), []
    for s, (place, body) in enumerate([((60, 5, 50), 0 * angles), (ship, angles)]):
        seen = turned(*body).inv().apply(np.transpose(pymap3d.geodetic2ned(*plane, *place)))
        seen += random.normal(0, 5, seen.shape)
        own = plots(
            [np.zeros(3)],
            mountings[s : s + 1],
            ["rae"],
            seen,
            (0, 0, 0),
            time_s=time,
            target=["t"] * 120,
        )
        parts.append(own.with_columns(sensor=pl.lit(f"s{s}")))
    keys = ["lat_deg", "lon_deg", "height_m"]
    sensors = pl.DataFrame(
        [("s0", 60, 5, 50, None), ("s1", None, None, None, "ship")],
        ["sensor", *keys, "platform"],
        orient="row",
    )
    poses = pl.DataFrame(np.c_[time, ship.T, angles], ["time_s", *keys, *ANGLES])
    check(boresight.solve(boresight.read(sensors, *parts, platforms=poses)), mountings, 0.01)


@pytest.mark.parametrize(
    ("role", "change", "words"),
    [
        ("platforms", lambda log: None, "--platforms"),
        ("platforms", lambda log: log.with_columns(platform=pl.lit("vam")), "did you mean 'vam'"),
        ("platforms", lambda log: log.with_columns(pl.col("time_s") + 1e4), "share no time"),
        ("platforms", lambda log: log.drop("roll_deg"), "missing column roll_deg"),
        (
            "sensors",
            lambda own: own.with_columns(**dict.fromkeys(PLACE, 0)),
            "a platform and a site",
        ),
        ("sensors", lambda own: own.drop("lever_z_m"), "lever_z_m is missing"),
        ("sensors", lambda own: own.rename(lambda h: h.removeprefix("lever_")), "its lever arm"),
        ("plots", lambda own: own.drop("time_s"), "where van was"),
    ],
)
def test_what_does_not_go_together_is_refused(role, change, words):
    tables = campaign(turned([0, 0, 0]))
    with pytest.raises(boresight.InputError, match=words):
        boresight.solve(read(tables | {role: change(tables[role])})[1])


@pytest.mark.parametrize("known", [True, False])
def test_sigmas_hold_when_the_log_drifts(known):
    """Its error is common to all the marks of a moment, and does not average out over them."""
    mounting, scores = turned([2, -1, 3]), []
    for seed in range(6):
        tables = campaign(mounting, "ae", known)
        drift = gaussian_filter1d(np.random.default_rng(seed).normal(size=(3, len(LOGGED))), 20)
        tables["platforms"] = tables["platforms"].with_columns(
            pl.col(key) + 0.2 * own / drift.std() for key, own in zip(ANGLES, drift, strict=True)
        )
        (sensor,) = boresight.solve(read(tables)[1], estimate="rotation").sensors
        error = (mounting.inv() * Rotation.from_matrix(sensor.rotation)).as_rotvec(degrees=True)
        scores.append(error[0, ::-1] / sensor.sigma_deg)
    assert 0.5 < rms(scores) < 1.7
