"""Map grids, geocentric coordinates and sea level, against formulas that PROJ has no part in."""

import struct
from pathlib import Path

import numpy as np
import polars as pl
import pymap3d
import pytest

import boresight
from tests.files.test_layouts import PLOTS, SITES
from tests.files.test_tables import read

PLACES = np.array([[48.0, 11, 500], [48.1, 11, 500]])
NAMES = ["Müller", "007"]


def utm(latitude, longitude, meridian):
    """Krüger's series to the third order, which is good to a tenth of a millimetre."""
    f = 1 / 298.257223563
    n, e = f / (2 - f), np.sqrt(f * (2 - f))
    sine, turn = np.sin(np.radians(latitude)), np.radians(longitude - meridian)
    t = np.sinh(np.arctanh(sine) - e * np.arctanh(e * sine))
    z = np.arctan2(t, np.cos(turn)) + 1j * np.arctanh(np.sin(turn) / np.hypot(1, t))
    terms = n / 2 - 2 * n**2 / 3 + 5 * n**3 / 16, 13 * n**2 / 48 - 3 * n**3 / 5, 61 * n**3 / 240
    z = z + sum(term * np.sin(2 * k * z) for k, term in enumerate(terms, 1))
    z *= 0.9996 * 6378137 / (1 + n) * (1 + n**2 / 4 + n**4 / 64)
    return 5e5 + z.imag, z.real


def table(headers, *columns, key="sensor"):
    return pl.DataFrame({key: NAMES, **dict(zip(headers.split(","), columns, strict=True))})


def places(campaign, role="sensors"):
    return getattr(campaign, role).select("lat_deg", "lon_deg", "height_m").to_numpy()


EAST, NORTH = utm(*PLACES.T[:2], 9)
GRID = table("Easting (m),Northing (m),Height (m)", EAST, NORTH, PLACES[:, 2])
ECEF = table("X_m,Y_m,Z_m", *pymap3d.geodetic2ecef(*PLACES.T))
IN_FEET = "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize(
    ("sites", "crs"),
    [
        (GRID, "EPSG:32632"),
        (table("x,y,z_m", EAST, NORTH, PLACES[:, 2]), "32632"),
        (table("E [km],N [km],H [m]", EAST / 1e3, NORTH / 1e3, PLACES[:, 2]), "EPSG:3044"),
        (
            table("east_ft,north_ft,up_m", EAST * 3937 / 1200, NORTH * 3937 / 1200, PLACES[:, 2]),
            IN_FEET,
        ),
        (ECEF, None),
        (ECEF, "EPSG:4978"),
        (
            table("lat_deg,lon_deg,height_m", PLACES[:, 0], PLACES[:, 1] - 2, PLACES[:, 2]),
            "+proj=longlat +datum=WGS84 +pm=2",
        ),
    ],
)
def test_sites_in_any_system_come_out_on_wgs84(sites, crs):
    assert places(read(PLOTS, sites, crs=crs)) == pytest.approx(PLACES, abs=2e-8, rel=1e-10)


def test_a_reference_in_a_grid_goes_with_sites_in_degrees():
    marks = GRID.rename({"sensor": "target"})
    found = places(read(PLOTS, SITES, reference=marks, crs="EPSG:32632"), "reference")
    assert found == pytest.approx(PLACES, abs=2e-8)
    with pytest.raises(boresight.InputError, match="--crs"):
        read(PLOTS, SITES, reference=marks)


def test_a_grid_without_crs_is_questioned_until_it_is_called_local():
    assert "--crs" in read(PLOTS, GRID).warnings[0]
    assert not read(PLOTS, GRID, crs="local").warnings


@pytest.mark.parametrize(
    ("sites", "crs", "words"),
    [
        (GRID, "EPSG:0", "knows no system"),
        (GRID, "EPSG:4326", "name the system that they are in"),
        (GRID, "EPSG:5773", "does not place"),
        (table("north_m,east_m,height_m", EAST, NORTH, EAST * 0), "EPSG:32632", "swapped"),
        (table("x_m,y_m,z_m", EAST, NORTH + 1.05e6, PLACES[:, 2]), None, "--crs"),
        (table("north_m,east_m,z_m", [0, 1], [0, 1], [2, 3]), None, "up or down"),
    ],
)
def test_coordinates_that_could_be_misread_are_refused(sites, crs, words):
    with pytest.raises(boresight.InputError, match=words):
        read(PLOTS, sites, crs=crs)


@pytest.mark.parametrize("header", ["Elevation AMSL (m)", "height_msl_m", "Altitude (m a.s.l.)"])
def test_heights_above_sea_level_need_a_geoid_only_beside_others(header):
    sites, marks = SITES.replace("height_m", header), SITES.replace("sensor", "target")
    Path("marks.csv").write_text(marks, "utf-8")
    assert places(read(PLOTS, sites))[0, 2] == 500
    with pytest.raises(boresight.InputError, match="--geoid"):
        read(PLOTS, sites, reference="marks.csv")
    campaign = read(PLOTS, sites, reference="marks.csv", geoid="-31.5")
    assert (places(campaign)[0, 2], places(campaign, "reference")[0, 2]) == (468.5, 500)


def test_a_geoid_grid_is_interpolated_and_has_an_edge():
    nodes = np.array([[40, 42], [50, 52]], ">f4")  # from 47.5° N, 10.5° E, a degree apart
    Path("my geoid.gtx").write_bytes(struct.pack(">4d2i", 47.5, 10.5, 1, 1, 2, 2) + nodes.tobytes())
    sites = SITES.replace("height_m", "height_msl_m")
    assert places(read(PLOTS, sites, geoid="my geoid.gtx"))[:, 2] == pytest.approx([546, 547])
    compound = read(PLOTS, GRID, crs="EPSG:32632+5773", geoid="my geoid.gtx")
    assert places(compound)[:, 2] == pytest.approx([546, 547])
    with pytest.raises(boresight.InputError, match=r"line 3: the grid .* has no value"):
        read(PLOTS, sites.replace("48.1", "49.1"), geoid="my geoid.gtx")
    with pytest.raises(boresight.InputError, match="nothing is downloaded"):
        read(PLOTS, sites, geoid="absent.tif")
    with pytest.raises(boresight.InputError, match="no file has any"):
        read(PLOTS, SITES, geoid=47)


def test_a_receivers_rows_without_a_fix_are_dropped():
    track = "time_s,target,lat_deg,lon_deg,height_m\n1709294400,a,0,0,0\n1709294401,a,48,11,9\n"
    Path("track.csv").write_text(track)
    assert places(read(PLOTS, SITES, reference="track.csv"), "reference").tolist() == [[48, 11, 9]]


def test_the_second_face_is_turned_to_the_first():
    book = "Station,Point ID,Hz [gon],V [gon],SD [m]\n007,P1,350,90,5\n007,P1,150,310,5\n"
    found = read(book).measurements.select("range_m", "az_deg", "el_deg").to_numpy()
    assert found == pytest.approx(np.array([[5, 315, 9]] * 2))
    poles = (
        book.replace("SD [m]", "SD [m],hr [m]").replace("90,5", "90,5,2").replace("310,5", "310,5,")
    )
    assert "1 rows have no target_height_m" in read(poles).warnings[0]
    with pytest.raises(boresight.InputError, match="from the horizon"):
        read(book.replace(",90,", ",10,").replace(",310,", ",398,"))
