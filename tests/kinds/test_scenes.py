"""Still marks, surveys, surfaces and unknown sites."""

import numpy as np
import polars as pl
import pymap3d
import pytest

import boresight
from boresight.campaign.reading import read_measurements
from boresight.correction import correct
from tests.kinds.scenes import (
    AIRCRAFT,
    PLACE,
    SITES,
    TIMES,
    check,
    headed,
    listing,
    plots,
    said,
    turned,
)

STATIONS = np.array([[0, 0, -100.0], [80, 10, -102], [30, 70, -99], [60, 50, -101]])
LEVELLED = turned([49, 0.01, 0], [-83, 0, 0.02], [-165, -0.01, 0], [110, 0, 0])
MARKS = np.random.default_rng(3).uniform([-40, -40, -108], [120, 110, -95], (10, 3))
NAMES, FINE = [f"P{n}" for n in range(10)], (1e-3, 1e-5, 1e-5)


def survey(count=3, **columns):
    return plots(
        STATIONS[:count], LEVELLED[:count], ["rae"] * count, MARKS, FINE, target=NAMES, **columns
    )


@pytest.mark.parametrize("solver", ["ml", "als"])
def test_a_field_book_with_poles_both_faces_and_no_times(solver):
    tripods, poles = np.array([1.45, 1.62, 1.55]), np.random.default_rng(0).uniform(1, 2.5, (3, 10))
    down, yaws = np.array([0, 0, 1]), LEVELLED[:3].as_euler("ZYX", degrees=True)[:, 0].round(-1)
    aimed, axes = MARKS - poles[..., None] * down, STATIONS[:3] - tripods[:, None] * down
    first = plots(axes, LEVELLED[:3], ["rae"] * 3, aimed, FINE, target=NAMES)
    hz, v = pl.col("az_deg") / 0.9, (90 - pl.col("el_deg")) / 0.9
    book = pl.concat(
        first.select(
            pl.col("sensor").alias("Station"),
            pl.col("target").alias("Point ID"),
            (across % 400).alias("Hz [gon]"),
            up.alias("V [gon]"),
            pl.col("range_m").alias("Slope distance [m]"),
            pl.Series("Instrument height [m]", tripods.repeat(10)),
            pl.Series("Target height [m]", poles.ravel()),
        )
        for across, up in ((hz, v), (hz + 200, 400 - v))
    )
    problem = boresight.read(listing(STATIONS[:3], yaw_deg=yaws), book)
    check(boresight.solve(problem, solver), LEVELLED[:3], 0.005)
    bearings = boresight.read(listing(STATIONS[:3]), book.drop("Slope distance [m]"))
    assert "target heights" in boresight.solve(bearings, "als").reason


def test_an_instrument_height_raises_the_site():
    sensors = listing(STATIONS[:3] + np.array([0, 0, 1.5]), instrument_height_m=[1.5] * 3)
    assert boresight.read(sensors, survey()).sensors.sites == pytest.approx(STATIONS[:3])


def test_marks_that_were_shot_hours_apart_need_static_and_are_told_so():
    rounds = pl.concat([survey(), survey(seed=2)])
    visit = pl.col("sensor").rank("dense") * 7200 + pl.int_range(60) * 5.0
    sensors, timed = listing(STATIONS[:3]), rounds.with_columns(time_s=visit)
    with pytest.raises(boresight.InputError, match="--static"):
        boresight.solve(boresight.read(sensors, timed))
    still, untimed = (
        boresight.solve(boresight.read(sensors, table, static=table is timed))
        for table in (timed, rounds)
    )
    check(still, LEVELLED[:3], 0.003)
    assert np.array(still.sensors[1].rotation) == pytest.approx(
        np.array(untimed.sensors[1].rotation), abs=1e-6
    )


def test_known_marks_mix_with_a_moving_target():
    rotations = turned([3, 1, -2], [-2, 2, 1])
    towers = SITES[2:] - [0, 0, 300]
    late = plots(SITES[:2], rotations, ["ae"] * 2, towers, target=NAMES[:3], time_s=[5e3, 6e3, 7e3])
    table = pl.concat([plots(SITES[:2], rotations, ["rae"] * 2), late], how="diagonal")
    table = table.with_columns(pl.col("time_s") + 1e-6 * (pl.col("sensor") == "s1"))
    marks = (
        listing(towers, sigma_m=[0.1] * 3).drop("sensor").with_columns(target=pl.Series(NAMES[:3]))
    )
    result = boresight.solve(boresight.read(listing(SITES[:2]), table, reference=marks))
    check(result, rotations, 0.15)  # without the marks, the turn about the baseline is free


def test_a_free_station_is_found_and_corrected_where_it_stands():
    sites = STATIONS.copy()
    sites[3] = np.nan
    sensors = listing(sites, instrument_height_m=[None, None, None, 1.5])
    campaign = boresight.read_campaign(sensors, survey(4))
    check(result := boresight.solve(boresight.from_campaign(campaign)), LEVELLED, 0.003)
    beneath = STATIONS[3] + np.array([0, 0, 1.5])
    assert list(result.sensor("s3").site.values()) == pytest.approx(beneath, abs=0.003)
    assert "without a site" in boresight.solve(boresight.from_campaign(campaign), "als").reason
    corrected = correct(campaign, result, positions=True)
    north, east, _ = (MARKS - STATIONS[3]).T
    found = np.radians(corrected.measurements["az_deg"][30:].to_numpy())
    assert np.exp(1j * found) == pytest.approx(np.exp(1j * np.arctan2(east, north)), abs=2e-4)
    assert corrected.positions.select(PLACE).to_numpy() == pytest.approx(MARKS, abs=0.005)


def test_one_camera_is_resected_against_known_marks():
    marks = listing(MARKS, sigma_m=[1e-4] * 10).with_columns(sensor=pl.Series(NAMES))
    problem = boresight.read(
        listing(np.full((1, 3), np.nan)),
        survey(1).drop("range_m"),
        reference=marks.rename({"sensor": "target"}),
    )
    check(result := boresight.solve(problem), LEVELLED[:1], 0.003)
    assert list(result.sensors[0].site.values()) == pytest.approx(STATIONS[0], abs=0.01)


def test_new_plots_of_a_free_station_are_placed_on_the_earth():
    places = np.transpose(pymap3d.ned2geodetic(*(MARKS - STATIONS[0]).T, 60, 5, 100))
    marks = pl.DataFrame(places, ["lat_deg", "lon_deg", "height_m"], orient="row")
    campaign = boresight.read_campaign(
        listing(np.full((2, 3), np.nan)),
        survey(2),
        reference=marks.with_columns(target=pl.Series(NAMES)),
    )
    result = boresight.solve(boresight.from_campaign(campaign))
    found = correct(
        campaign, result, read_measurements(campaign, survey(2, seed=5)), True
    ).positions
    miss = pymap3d.geodetic2ned(*found.select(marks.columns).to_numpy().T, *places.T)
    assert np.abs(miss).max() < 0.01


def test_too_few_known_sites_leave_something_free():
    sites = STATIONS[:3].copy()
    sites[1:] = np.nan
    problem = boresight.read(listing(sites), survey())
    result = boresight.solve(problem)
    assert result.verdict == "undetermined"
    assert "A site is unknown" in said(result)
    check(boresight.solve(problem.with_settings(fix="s0")), LEVELLED[0].inv() * LEVELLED[:3], 0.003)


def test_half_a_site_is_refused():
    sensors = pl.DataFrame({"sensor": ["s0", "s1", "s2"], "lat_deg": 48.0, "height_m": 0.0})
    with pytest.raises(boresight.InputError, match="row 2: lon_deg is missing"):
        boresight.read(sensors.with_columns(lon_deg=pl.Series([11, None, 12])), survey())


def on_the_earth(points, yaws, height=None):
    """Level radars and their plots, with the scene spread to three times its size."""
    places = np.array(pymap3d.ned2geodetic(*(3 * SITES[: len(yaws)] * [1, 1, 0]).T, 60, 5, 0)).T
    places[:, 2] = -SITES[: len(yaws), 2] + 200
    targets = np.array(pymap3d.ned2geodetic(*(points * [3, 3, 1]).T, 60, 5, 0))
    targets[2] = targets[2] if height is None else height
    random, parts = np.random.default_rng(0), []
    for s, (place, yaw) in enumerate(zip(places, yaws, strict=True)):
        azimuth, _, distance = pymap3d.geodetic2aer(*targets, *place)
        noisy = np.array([azimuth - yaw, distance]) + random.normal(
            0, [[0.05], [2]], (2, len(TIMES))
        )
        columns = {"az_deg": noisy[0], "range_m": noisy[1], "altitude_m": targets[2]}
        parts.append(pl.DataFrame({"sensor": f"s{s}", "target": "t", "time_s": TIMES, **columns}))
    sensors = listing(places).rename(
        dict(zip(PLACE, ("lat_deg", "lon_deg", "height_m"), strict=True))
    )
    return sensors, pl.concat(parts)


def test_a_surface_is_round_where_the_sites_are_geodetic():
    sensors, table = on_the_earth(AIRCRAFT, [2, -3, 1], height=9000)
    problem = boresight.read(
        sensors, table.drop("altitude_m"), surface=9000, estimate="rotation,range_offset"
    )
    check(result := boresight.solve(problem), headed(2, -3, 1), 0.02)
    for sensor in result.sensors:
        assert abs(sensor.range_offset_m) < 4 * sensor.sigma_range_offset_m
        assert sensor.noise.range_m < 3  # on a flat one, tens of metres would be left
    assert (
        "--surface"
        in boresight.solve(boresight.read(listing(STATIONS[:3]), survey(), surface=0), "als").reason
    )


def test_one_radar_of_five_is_unsurveyed_and_has_its_own_north():
    yaws = [2, -3, 1, 0.5, 77]
    sensors, table = on_the_earth(AIRCRAFT, yaws)
    listed = sensors.with_columns(pl.when(pl.col("sensor") != "s4").then(pl.exclude("sensor")))
    check(result := boresight.solve(boresight.read(listed, table)), headed(*yaws), 0.03)
    miss = pymap3d.geodetic2ned(*result.sensor("s4").site.values(), *sensors.row(4)[1:])
    assert (np.abs(miss) < 4 * np.array(result.sensor("s4").sigma_position_offset_m)).all()
    assert np.hypot(*miss[:2]) < 10
