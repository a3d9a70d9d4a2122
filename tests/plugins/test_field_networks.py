"""A round Earth, air-traffic radars and reference tracks, with readings made by pymap3d."""

import numpy as np
import polars as pl
import pymap3d
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import flight, readings, world

SITES = np.array(
    [[-17.0, 179.2, 40], [-17.9, -179.3, -30], [-16.2, -179.6, 900], [-18.2, 178.9, 5]]
)
NAMES = list("abcd")


def network(angles, altitude=False):
    places = np.random.default_rng(0).uniform([-19, 178, 3e3], [-15, 182, 12e3], (60, 3))
    sensors = pl.DataFrame(SITES, ["lat_deg", "lon_deg", "height_m"], orient="row")
    parts = []
    for name, site, own in zip(NAMES, SITES, angles, strict=True):
        local = np.column_stack(pymap3d.geodetic2ned(*places.T, *site))
        turned = Rotation.from_euler("ZYX", [own], degrees=True)
        distance, azimuth, elevation = readings(np.zeros((1, 3)), turned, local)[0].T
        third = {"altitude_m": places[:, 2]} if altitude else {"el_deg": np.degrees(elevation)}
        sighting = {"time_s": 0.0, "target": list(map(str, range(60))), "sensor": name}
        parts.append(
            pl.DataFrame(sighting | {"range_m": distance, "az_deg": np.degrees(azimuth)} | third)
        )
    return boresight.read(sensors.with_columns(sensor=pl.Series(NAMES)), pl.concat(parts))


def test_all_solvers_take_geodetic_sites_across_the_date_line():
    angles = world().rotations.as_euler("ZYX", degrees=True)
    for result in boresight.compare(network(angles)):
        assert np.abs([s.misalignment_deg for s in result.sensors] - angles).max() < 1e-5


def test_altitude_radars_get_yaw_alone_unless_more_is_asked():
    *others, result = boresight.compare(
        network([[y, 0, 0] for y in (1, -2, 0.5, 3)], altitude=True)
    )
    assert all(r.status == "skipped" and "elevation" in r.reason for r in others)
    assert [s.misalignment_deg[0] for s in result.sensors] == pytest.approx(
        [1, -2, 0.5, 3], abs=1e-5
    )
    assert result.sensors[0].sigma_deg[1:] == (None, None)
    assert any("Yaw alone" in note for note in result.notes)
    tilted = boresight.solve(
        network([[1, 0.5, -0.3]] * 4, altitude=True), estimate="yaw,pitch,roll"
    )
    assert tilted.sensors[1].misalignment_deg == pytest.approx([1, 0.5, -0.3], abs=1e-3)


def reference(times):
    places = pl.DataFrame(flight(times), ["north_m", "east_m", "down_m"], orient="row")
    return places.with_columns(time_s=times, target=pl.lit("plane"), sigma_m=1.0)


@pytest.mark.parametrize("kinds", ["3", "2", "22", "333"])
@pytest.mark.parametrize("solver", ["ml", "triangulate-align"])
def test_a_reference_determines_one_sensor_or_a_line_of_them(kinds, solver):
    w = world(0, kinds, sites=[[8e3 * s, 9e3, 0] for s in range(len(kinds))])
    problem = boresight.read(*w.tables(), reference=reference(np.arange(0.3, 900)))
    result = boresight.solve(problem, solver)
    assert result.verdict == "determined"
    assert np.abs(w.errors_deg(result)).max() < 0.15


def test_gain_position_and_clock_have_the_documented_signs():
    w = world(1, "333", noise=0.01)
    w.values[0, :, 0] *= 1.002
    moved = w.but(
        sites=w.sites - [[0, 0, 0], [30, -20, 10], [0, 0, 0]], times=w.times + np.c_[[0, 0, 0.7]]
    )
    problem = boresight.read(*moved.tables(), reference=reference(np.arange(-5.0, 905)))
    result = boresight.solve(problem, estimate="rotation,range_gain,position,time_offset")
    assert result.sensors[0].range_gain == pytest.approx(0.002, abs=1e-4)
    assert result.sensors[1].position_offset_m == pytest.approx([30, -20, 10], abs=3)
    assert result.sensors[2].time_offset_s == pytest.approx(0.7, abs=0.01)
    assert "clock of the reference" in result.notes[0]


def test_a_held_out_reference_only_scores():
    w = world()
    problem = boresight.read(*w.tables(), reference=reference(np.arange(0.0, 901)))
    held = boresight.solve(problem, holdout_reference=True)
    assert (
        held.sensors[0].rotation == boresight.solve(boresight.read(*w.tables())).sensors[0].rotation
    )
    assert held.reference_rms_m.after < 40 < held.reference_rms_m.before
