"""Sensors that read less than a direction, or read it as x, y, z or as pixels."""

from dataclasses import astuple

import numpy as np
import polars as pl
import pytest

import boresight
from boresight.campaign.schema import DISTORTION, PINHOLE
from boresight.correction import correct
from tests.geometry.test_lens import WIDE, projected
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
from tests.world import flight

TILTED = turned([3, 1, -2], [-2, 2, 1], [1, -1, 3], [-4, 1, 1])


@pytest.mark.parametrize(
    ("kinds", "yaws"),
    [
        (["a"] * 4, [3, -2, 1, -4]),
        (["a"] * 4, [130, -70, 20, -160]),
        (["ra"] * 3, [3, -2, 1]),
        (["rae", "ae", "ra", "a", "r"], [3, -2, 1, -4, 0]),
    ],
)
def test_partial_sensors_give_their_yaws_and_claim_no_tilt(kinds, yaws):
    sites, rotations = SITES[: len(kinds)], headed(*yaws)
    problem = boresight.read(listing(sites), plots(sites, rotations, kinds))
    check(result := boresight.solve(problem), rotations, 0.05)
    for sensor, kind in zip(result.sensors, kinds, strict=True):
        known = [sigma is not None for sigma in sensor.sigma_deg]
        assert known == ["a" in kind, "e" in kind, "e" in kind]
    assert "held at nominal" in said(result)
    assert "needs elevation" in boresight.solve(problem, "als").reason


def test_the_guess_at_an_unread_height_does_not_lift_the_sites():
    rotations, times = headed(3, -2, 1, -4, 0), np.linspace(0, 900, 400)
    high, kinds = flight(times) - [0, 0, 4000], ["rae", "ae", "ra", "a", "r"]
    table = plots(SITES, rotations, kinds, high, time_s=times, target=["t"] * 400)
    check(result := boresight.solve(boresight.read(listing(SITES), table)), rotations, 0.05)
    assert not result.evident


def test_a_reference_is_not_blamed_for_heights_that_nothing_checks():
    rotations, place = headed(3, -2, 1), dict(zip(PLACE, AIRCRAFT.T, strict=True))
    track = pl.DataFrame({"time_s": TIMES, "target": "t", **place, "sigma_m": 5})
    tables = listing(SITES[:3]), plots(SITES[:3], rotations, "aaa")
    check(result := boresight.solve(boresight.read(*tables, reference=track)), rotations, 0.05)
    assert not result.warnings


def test_two_direction_finders_cannot_check_each_other():
    result = boresight.solve(
        boresight.read(listing(SITES[:2]), plots(SITES[:2], headed(3, -2), "aa"))
    )
    assert result.verdict == "undetermined" and "third sensor" in said(result)


def test_slant_ranges_leave_no_aircraft_beneath_the_ground():
    sites, rotations = SITES[:4] * [1, 1, 3], headed(130, -70, 20, -160)
    result = boresight.solve(
        boresight.read(listing(sites), plots(sites, rotations, ["ra"] * 4), estimate="yaw")
    )
    check(result, rotations, 0.05)
    assert max(sensor.noise.range_m for sensor in result.sensors) < 13


def test_a_filler_is_named_and_not_believed():
    rotations = headed(3, -2, 1, -4)
    table = plots(SITES[:4], rotations, ["a"] * 4).with_columns(el_deg=0.0, range_m=1000.0)
    campaign = boresight.read_campaign(listing(SITES[:4]), table)
    assert campaign.summary()["sensors"][0]["kind"] == "azimuth"
    check(result := boresight.solve(boresight.from_campaign(campaign)), rotations, 0.05)
    assert "s0's elevation is always 0°" in said(result)
    assert "s3's range is always 1000 m" in said(result)


def lidars(axes):
    seen = np.concatenate([TILTED[s].inv().apply(AIRCRAFT - SITES[s]) for s in range(4)])
    forward, right, down = (seen + np.random.default_rng(0).normal(0, 5, seen.shape)).T
    ways = {"f": forward, "r": right, "d": down, "l": -right, "u": -down}
    table = plots(SITES[:4], TILTED, ["a"] * 4).drop("az_deg")
    return table.with_columns(**{f"{x}_m": ways[way] for x, way in zip("xyz", axes, strict=True)})


@pytest.mark.parametrize("axes", ["frd", "flu", "rdf"])
def test_x_y_z_in_any_axes_are_solved_and_corrected_in_them(axes):
    with pytest.raises(boresight.InputError, match="--axes"):
        boresight.read(listing(SITES[:4]), lidars(axes))
    campaign = boresight.read_campaign(listing(SITES[:4]), lidars(axes), axes=axes)
    check(result := boresight.solve(boresight.from_campaign(campaign), "als"), TILTED, 0.05)
    first = correct(campaign, result).measurements.select("x_m", "y_m", "z_m").row(0)
    north, east, down = AIRCRAFT[0] - SITES[0]
    ways = {"f": north, "r": east, "d": down, "l": -east, "u": -down}
    assert first == pytest.approx([ways[way] for way in axes], abs=25)


def cameras():
    """Three that look at the flight from afar, beside a radar in the same file."""
    sites = SITES[:4] * [2, 2, 1]
    yaws = np.degrees(np.arctan2(-sites[:, 1], -sites[:, 0]))
    rotations = headed(*yaws) * TILTED
    pixels = np.concatenate(
        [projected(WIDE, rotations[s].inv().apply(AIRCRAFT - sites[s])) for s in range(3)]
    )
    pixels += np.random.default_rng(0).normal(0, 0.5, pixels.shape)
    u, v = np.vstack([pixels, np.full((len(TIMES), 2), np.nan)]).T
    table = plots(sites, rotations, ["a", "a", "a", "rae"])
    table = table.with_columns(pl.when(sensor="s3").then("az_deg"), u_px=u, v_px=v)
    lens = {
        key: [own] * 3 + [None]
        for key, own in zip(PINHOLE + DISTORTION, astuple(WIDE), strict=True)
    }
    return listing(sites, yaw_deg=yaws, **lens), table, rotations


def test_pixels_are_solved_with_their_noise_in_pixels():
    sensors, table, rotations = cameras()
    table = table.with_columns(table["u_px"].scatter([5, 6], 9000.0))
    campaign = boresight.read_campaign(sensors, table)
    check(result := boresight.solve(boresight.from_campaign(campaign)), rotations, 0.15)
    assert [s.noise_px for s in result.sensors] == [pytest.approx(0.5, rel=0.3)] * 3 + [None]
    assert "2 of the 120 pixels of s0" in said(result)
    check(boresight.solve(boresight.from_campaign(campaign), "als"), rotations, 0.5)

    corrected = correct(campaign, result).measurements.select("u_px", "v_px").to_numpy()
    level = headed(sensors["yaw_deg"][0])[0].inv().apply(AIRCRAFT - 2 * SITES[0] - [0, 0, 100])
    assert np.isnan(corrected[5:7]).all()
    assert corrected[7:120] == pytest.approx(projected(WIDE, level)[7:], abs=2.5)


def test_pixels_need_a_whole_lens():
    sensors, table, _ = cameras()
    with pytest.raises(boresight.InputError, match=r"s0 reads pixels.*no lens"):
        boresight.read(sensors.drop(*PINHOLE, *DISTORTION), table)
    with pytest.raises(boresight.InputError, match="cy_px is missing"):
        boresight.read(sensors.drop("cy_px"), table)


def test_a_row_may_not_lack_an_angle_that_its_sensor_measures():
    table = plots(SITES[:2], TILTED[:2], ["ra", "rae"])
    for key, row in (("az_deg", 0), ("el_deg", 200)):
        with pytest.raises(boresight.InputError, match=f"row {row + 1}: {key} is missing"):
            boresight.read(listing(SITES[:2]), table.with_columns(table[key].scatter(row, None)))
