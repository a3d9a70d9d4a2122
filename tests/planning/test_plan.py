from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import world


def level(seed=0, kinds="3333", **more):
    return world(seed, kinds, rotations=Rotation.identity(len(kinds)), **more)


def tables(w):
    sensors = w.tables()[0].with_columns(
        sigma_range_m=pl.when(pl.Series(w.ranged)).then("sigma_range_m")
    )
    path = pl.DataFrame(w.points, ["north_m", "east_m", "down_m"], orient="row")
    return sensors, path.with_columns(time_s=w.times)


def bound_deg(w):
    return np.degrees(np.sqrt(np.diag(w.covariance()))).reshape(-1, 3)[:, ::-1]


def sigmas(found):
    return np.array([sensor.sigma_deg for sensor in found.sensors], float)


@pytest.mark.parametrize(("seed", "kinds"), [(0, "3333"), (1, "2222"), (2, "323")])
def test_the_sigmas_are_the_independent_bound(seed, kinds):
    w = level(seed, kinds)
    found, bound = boresight.plan(*tables(w)), bound_deg(w)
    assert sigmas(found) == pytest.approx(bound, rel=0.01)
    assert [sensor.kind for sensor in found.sensors] == [f"{kind}d" for kind in kinds]
    s, axis = np.unravel_index(bound.argmax(), bound.shape)
    weakest = found.weakest.sensor, found.weakest.angle
    assert weakest == (f"s{s + 1}", ("yaw", "pitch", "roll")[axis])


def test_each_remedy_gains_what_flying_it_would():
    w = level()
    found = boresight.plan(*tables(w))
    remedies = {remedy.kind: remedy for remedy in found.remedies}
    assert set(remedies) == {"reference", "fix", "higher", "crossing", "longer"}
    assert (np.diff([remedy.gain for remedy in found.remedies]) <= 0).all()
    middle, rise = w.points.mean(axis=0), float(remedies["higher"].action.split()[3])
    again = {
        "longer": w.points,
        "higher": w.points - [0, 0, rise],
        "crossing": middle + Rotation.from_euler("z", 90, degrees=True).apply(w.points - middle),
    }
    for kind, points in again.items():
        gain = bound_deg(w).max() / bound_deg(level(points=np.vstack([w.points, points]))).max()
        assert remedies[kind].gain == pytest.approx(gain, rel=0.01)


@pytest.mark.parametrize(("kinds", "periods"), [("33", None), ("33", "4,5"), ("22", "4,5")])
def test_two_sensors_need_an_anchor_however_long_they_watch(kinds, periods):
    pair = tables(level(kinds=kinds))
    found = boresight.plan(*pair, periods=periods)
    assert found.verdict == "undetermined" and "line through their sites" in found.warnings[0]
    baseline = np.abs(np.diff(pair[0].select("east_m", "north_m"), axis=0))
    assert found.weakest.sigma_deg is None
    assert found.weakest.angle == ("pitch", "roll")[baseline.argmax()]
    helpful = {remedy.kind for remedy in found.remedies if remedy.verdict == "determined"}
    assert helpful == {"reference", "fix"} == {remedy.kind for remedy in found.remedies[:2]}
    assert boresight.plan(*pair, reference_sigma_m=2).verdict == "determined"


def test_scans_on_own_clocks_predict_the_sigmas_of_a_real_run():
    periods = [4, 5, 6, 8]
    flown = boresight.solve(level(periods=periods).problem(), estimate="rotation")
    found = boresight.plan(*tables(level()), periods=periods)
    formal = [sensor.formal_sigma_deg for sensor in flown.sensors]
    assert sigmas(found) == pytest.approx(np.array(formal), rel=0.15)


def test_the_cost_of_auto_is_what_flights_without_a_bias_show():
    w = level(2, "323")
    found = boresight.plan(*tables(w))
    planned = np.array([sensor.auto_sigma_deg for sensor in found.sensors])
    flights = (level(seed, "323", sites=w.sites, points=w.points).problem() for seed in range(7))
    costs = [
        sigmas(boresight.solve(p)) / sigmas(boresight.solve(p, estimate="rotation"))
        for p in flights
    ]
    assert planned / sigmas(found) == pytest.approx(np.median(costs, axis=0), rel=0.3)
    assert found.auto_cost == pytest.approx(planned.max() / sigmas(found).max())
    assert (planned / sigmas(found))[:, 0].min() > 1.5


def test_reach_limits_what_a_sensor_sees():
    w = level()
    found = boresight.plan(*tables(w), reach_m=[1e6, 1e6, 2e4, 1])
    near = np.sum(np.linalg.norm(w.points - w.sites[2], axis=1) <= 2e4)
    assert 0 < near < 91 and [sensor.plots for sensor in found.sensors] == [91, 91, near, 0]
    assert found.verdict == "undetermined" and found.weakest.sensor == "s4"


def test_a_camera_sees_its_image_and_a_partial_sensor_has_its_kind():
    w = level(sites=[[-100, 0, -1000], [9e3, 9e3, 0], [0, -2e4, -90], [-1e4, 2e4, 0]])
    sensors, path = (table.to_dicts() for table in tables(w))
    north, east, down = (w.points - w.sites[0]).T
    lens = {"fx_px": 50, "fy_px": 50, "cx_px": 800, "cy_px": 600, "sigma_px": 1}
    sensors[0] |= lens | dict.fromkeys(["sigma_range_m", "sigma_az_deg", "sigma_el_deg"])
    sensors[1] |= {"sigma_el_deg": None}
    found = boresight.plan(pl.DataFrame(sensors), pl.DataFrame(path))
    imaged = np.sum((np.abs(east) < 16 * north) & (np.abs(down) < 12 * north))
    assert 0 < imaged < 91 and (found.sensors[0].kind, found.sensors[0].plots) == ("2d", imaged)
    assert found.sensors[1].kind == "range-azimuth" and found.sensors[1].sigma_deg[1] is None


def test_the_command_prints_draws_and_refuses(cli):
    sensors, path = tables(level())
    (
        sensors.write_csv("s.csv"),
        path.write_csv("p.csv"),
        sensors.drop("sigma_az_deg").write_csv("b.csv"),
    )
    sensors.drop("north_m", "east_m", "down_m").with_columns(platform=0).write_csv("ship.csv")
    printed = cli("plan", "s.csv", "p.csv", "--output", "map.png")
    assert "The weakest angle is" in printed and "yaw, auto" in printed
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    held = cli("plan", "s.csv", "p.csv", "--fix", "s1", "--output", "map.html", "--json")
    assert held["sensors"][0]["sigma_deg"] == [0, 0, 0]
    assert "Fly it twice" in Path("map.html").read_text()
    for words, message in (
        (["b.csv", "p.csv"], "b.csv: a plan takes the kind and the noise of s1"),
        (["ship.csv", "p.csv"], "a plan is for fixed sites"),
        (["s.csv", "p.csv", "--periods", "4,x"], "--periods must be a positive number"),
        (["s.csv", "p.csv", "--periods", "1e-9"], "too large a plan"),
        (["s.csv", "p.csv", "--reach-m", "1"], "no sensor would see"),
        (["s.csv", "p.csv", "--reach-m", "1e6,1,1,1"], "no two sensors"),
        (["s.csv", "p.csv", "--output", "p.csv"], "would be lost"),
        (["s.csv", "p.csv", "--output", "map.doc"], "must end in"),
    ):
        assert message in cli("plan", *words, status=2)
    assert not Path("boresight.db").exists()
