"""Tables that are not one plain row for each plot, and formats other than CSV."""

import base64
import io
import json
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import boresight
from boresight.files import Source
from tests.files.test_tables import CLEAN, HEADER, NOON, ROWS, SENSORS, damage, read, typed
from tests.world import world

SITES = "sensor,lat_deg,lon_deg,height_m\nMüller,48,11,500\n007,48.1,11,500\n"
PLOTS = f"time_s,target,sensor,az_deg,el_deg\n{NOON},4CA1B2,007,1,2\n{NOON},4CA1B2,Müller,3,4\n"
OBJECTS = [{k: v for k, v in row.items() if v is not None} for row in typed().to_dicts()]
LAID_OUT = {
    "wide": "time_s,target,Müller_range_m,Müller_az_deg,Müller_el_deg,Az 007 [°],El 007 [°]\n"
    "0.25,0123,1852.5,350.5,10.25,20.5,-1.5\n1.0001,7,900.75,1.5,2.5,,\n",
    "wide under names": ",,Müller,,,007,\ntime_s,target,range_m,az_deg,el_deg,az_deg,el_deg\n"
    "0.25,0123,1852.5,350.5,10.25,20.5,-1.5\n1.0001,7,900.75,1.5,2.5,-999,-999\n",
    "json lines": "\n".join(map(json.dumps, OBJECTS)),
    "json array": json.dumps(OBJECTS, indent=1),
    "nested json": "\n".join(
        json.dumps({"time_s": row["time_s"], "plot": dict(list(row.items())[1:])})
        for row in OBJECTS
    ),
    "total": CLEAN + "Total,,,2753.25,372.5,11.25\n",
    "total as a sensor": CLEAN + ",,TOTAL:,2753.25,,\n",
    "sentinel": CLEAN.replace(",,", ",-9999,") + "2,7,007,5,-999.0,1\n",
    "units in cells": "time,target,sensor,range,az,el\n"
    "250 ms,0123,Müller,1852.5 m,350.5°,10.25 deg\n"
    "250ms,0123,007,NA,20.5°,-1.5 deg\n1000.1 ms,7,Müller,900.75m,1.5°,2.5 deg\n",
}


@pytest.mark.parametrize("form", LAID_OUT)
def test_another_layout_reads_as_the_clean_file(form):
    assert read(LAID_OUT[form]).sha256 == read().sha256


def test_a_cells_own_unit_counts_and_a_bare_number_needs_the_headers():
    plots = CLEAN.replace("1852.5", "2 km")
    assert read(plots).measurements["range_m"].to_list() == pytest.approx([2000, None, 900.75])
    with pytest.raises(boresight.InputError, match="states no unit"):
        read(plots.replace("range_m", "range"))


def test_a_total_is_no_sensor_but_a_target_may_be_called_so():
    assert read(sensors=SENSORS + "Total,1000.5,0,-10\n").sha256 == read().sha256
    assert read(CLEAN.replace(",7,", ",Mean,")).measurements["target"][2] == "Mean"


def test_a_footnote_is_no_sensor_without_a_site():
    with pytest.raises(boresight.InputError, match="line 4: 'as surveyed' has no site and no"):
        read(sensors=SENSORS + "as surveyed\n")


def test_a_spreadsheets_error_is_no_comment_and_millions_may_be_spaced():
    with pytest.raises(boresight.InputError, match=r"(?s)line 3: time_s is '#REF!'.*Correct it"):
        read(LAID_OUT["wide"].replace("1.0001", "#REF!"))
    assert read(CLEAN.replace("1852.5", "5 318 235.5")).measurements["range_m"][0] == 5318235.5


def test_codes_for_missing_values_are_counted():
    summary = read(LAID_OUT["sentinel"]).files[1].summary
    assert summary["dropped"] == {"rows with a code for a missing value": 1}
    assert "range_m: 1 cells of -9999 taken as missing" in summary["notes"]


def test_nines_are_believed_where_they_do_not_stand_out():
    sensors, plots = world().tables()
    track = pl.DataFrame({"time_s": np.arange(40.0), "target": "plane", "east_m": 0.0})
    track = track.with_columns(north_m=np.arange(-1020.0, -980), down_m=np.linspace(-5.1, -9, 40))
    sensors = sensors.with_columns(sensors["north_m"].scatter(0, -999))
    campaign = boresight.read_campaign(sensors, plots, reference=track)
    assert (len(campaign.reference), campaign.sensors["north_m"][0]) == (40, -999)
    track = track.with_columns(track["down_m"].scatter([3, 4], -999))
    assert len(boresight.read_campaign(sensors, plots, reference=track).reference) == 38


def test_a_row_of_units_beside_dated_times():
    plots = "time,target,sensor,az,el\nUTC,,,deg,gon\n2024-03-01 12:00:00,t,007,1,50\n"
    for units in ("UTC", "yyyy-mm-dd hh:mm:ss", ""):
        row = read(plots.replace("UTC", units)).measurements.row(0, named=True)
        assert (row["time_s"], row["el_deg"]) == (NOON, 45)


def test_parquet_with_binary_columns_and_a_fixed_zone():
    moments = pl.from_epoch(pl.lit(NOON), "s").dt.replace_time_zone("Poland")
    frame = typed().drop("time_s").with_columns(pl.col("sensor").cast(pl.Binary), time=moments)
    frame.with_columns(blob=pl.lit(b"\xff\0\xfe")).write_parquet(stream := io.BytesIO())
    schema = pl.read_parquet_metadata(stream.getvalue())["ARROW:schema"].encode()
    other = base64.b64encode(base64.b64decode(schema).replace(b"Poland", b"+05:30"))
    assert other != schema
    found = read(stream.getvalue().replace(schema, other)).measurements
    assert found.select("time_s", "sensor").row(0) == (NOON - 3600, "Müller")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64", "MATLAB"),
        (b"#ROSBAG V2.0\n", "ROS bag"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"ULog\x01\x125", "PX4"),
        (b'<?xml version="1.0"?><kml></kml>', "KML"),
    ],
)
def test_a_format_that_is_not_read_is_named(start, name):
    with pytest.raises(boresight.InputError, match=f"{name}.*does not read"):
        read(start + b"\0\xff\x80" * 50 * (name != "KML"))


def fixes(text, **options):
    given = Source("track", text if isinstance(text, bytes) else text.encode())
    track = read(PLOTS, SITES, reference=given, **options).reference
    return track.select("time_s", "lat_deg", "lon_deg", "height_m").to_numpy()


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


GPX = """<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><trk>
<name>Morning flight</name><trkseg>
<trkpt lat="-48.5" lon="11.25"><ele>100</ele><time>2024-03-01T12:00:00.5Z</time></trkpt>
<trkpt lat="-48.6" lon="11.25"><ele>101</ele><time>2024-03-01T12:00:01Z</time></trkpt>
</trkseg></trk></gpx>"""
NMEA = "".join(
    map(
        sentence,
        [
            "GPGGA,235959.50,4830.000,S,01115.000,W,1,08,0.9,100.0,M,47.0,M,,",
            "GNRMC,000000.00,A,4830.000,S,01115.000,W,0.0,0.0,020324,,",
            "GPGGA,000000.00,,,,,0,00,,,M,,M,,",
            "GNGGA,000001.00,4836.000,N,01115.000,E,4,08,0.9,101.0,M,47.0,M,,",
        ],
    )
)
OPENSKY = (
    "time,icao24,lat,lon,onground,baroaltitude,geoaltitude,lastposupdate\n"
    f"{NOON + 1},4ca1b2,48.5,11.25,False,900,1000,{NOON + 0.5}\n"
    f"{NOON + 2},4ca1b2,48.5,11.25,False,900,1000,{NOON + 0.5}\n"
    f"{NOON + 3},4ca1b2,48.6,11.25,False,900,,{NOON + 2.5}\n"
)


def test_gpx_heights_are_above_sea_level():
    expected = [[NOON + 0.5, -48.5, 11.25, 147], [NOON + 1, -48.6, 11.25, 148]]
    assert fixes(GPX, target="4CA1B2", geoid=47).tolist() == expected
    stated = GPX.replace("</ele>", "</ele><geoidheight>47</geoidheight>")
    assert fixes(stated, target="4CA1B2").tolist() == expected
    with pytest.raises(boresight.InputError, match="--geoid"):
        fixes(GPX, target="4CA1B2")


def test_nmea_runs_past_midnight_and_drops_what_has_no_fix_or_a_bad_checksum():
    midnight, spoilt = NOON + 43200, NMEA.splitlines()[0].replace("4830", "4831")
    expected = [[midnight - 0.5, -48.5, -11.25, 147], [midnight + 1, 48.6, 11.25, 148]]
    assert fixes(NMEA + spoilt, target="4CA1B2") == pytest.approx(np.array(expected), abs=1e-9)


def test_opensky_gives_each_position_once_at_its_own_time_and_geometric_height():
    assert fixes(OPENSKY).tolist() == [[NOON + 0.5, 48.5, 11.25, 1000]]
    in_ms = OPENSKY.replace(f"{NOON + 0.5}", f"{NOON}500").replace(
        f"{NOON + 2.5}", f"{NOON + 2}500"
    )
    assert fixes(in_ms)[0, 0] == NOON + 0.5
    Path("sky.csv").write_text(OPENSKY)
    assert read(PLOTS, SITES, reference="sky.csv").reference["target"][0] == "4CA1B2"


@pytest.mark.parametrize("form", ["gpx", "nmea", "opensky", "wide", "json lines"])
def test_a_damaged_file_gives_a_result_or_a_reasoned_refusal(form):
    whole = {"gpx": GPX, "nmea": NMEA, "opensky": OPENSKY, **LAID_OUT}[form].encode()
    for seed in range(8):
        try:
            if form in LAID_OUT:
                read(damage(whole, seed))
            else:
                fixes(damage(whole, seed), target="t", geoid=0)
        except boresight.InputError as error:
            assert "its reader failed" not in str(error)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("time_s", "tiem_s"),
        ("time_s", "Zeit"),
        ("time_s", "frame"),
        ("target", "traget"),
        ("time_s", "sec"),
        ("target", "ID"),
        ("target", "track_no"),
        ("range_m", "rnage_m"),
        ("el_deg", "el_dge"),
        ("el_deg", "elevaton_deg"),
        ("el_deg", "Höhenwinkel (°)"),
        ("el_deg", "V"),
        ("az_deg", "azimut_deg"),
    ],
)
def test_a_misspelt_header_does_not_make_a_poorer_sensor(right, wrong):
    plots = "\n".join([HEADER.replace(right, wrong), *ROWS])
    with pytest.raises(boresight.InputError, match="looks like it") as refusal:
        read(plots)
    assert wrong in str(refusal.value)


@pytest.mark.parametrize("wrong", ["yaww_deg", "sigma_az_dge", "instrument_heigth_m", "platfrom"])
def test_a_misspelt_header_of_a_sensor_is_refused_until_it_is_left_out(wrong):
    sensors = pl.read_csv(SENSORS.encode()).with_columns(pl.lit(1.5).alias(wrong))
    with pytest.raises(boresight.InputError, match="looks like it"):
        read(sensors=sensors)
    assert not read(sensors=sensors, columns={"ignore": wrong}).warnings


def test_ordinary_extra_columns_pass_and_those_about_the_geometry_are_named():
    extra = ["range_rate_mps", "az_rate_deg_s", "snr_db", "rcs_m2", "data", "angle_deg", "rank"]
    plots = typed().drop("range_m").with_columns(pl.lit(2).alias(key) for key in extra)
    sensors = pl.read_csv(SENSORS.encode()).with_columns(role=1, year=2020, width_px=1920)
    assert not read(plots, sensors).warnings
    (warning,) = read(plots, sensors.with_columns(antenna_height_m=12)).warnings
    assert "'antenna_height_m'" in warning


@pytest.mark.parametrize("header", ["slant_m", "range_mx", "depth_m"])
def test_a_column_that_may_be_the_missing_range_is_named(header):
    (warning,) = read(typed().rename({"range_m": header})).warnings
    assert repr(header) in warning


def test_abbreviated_survey_heights_are_read_or_named():
    heights = {"Instr. Ht [m]": 1.5, "Tgt Ht [m]": 2.0, "Refl. Hgt [m]": 2.0}
    campaign = read(typed().with_columns(pl.lit(v).alias(k) for k, v in heights.items()))
    assert campaign.measurements.select("instrument_height_m", "target_height_m").row(0) == (1.5, 2)
    assert "'Refl. Hgt [m]'" in campaign.warnings[0]


@pytest.mark.parametrize(
    ("plots", "words"),
    [
        ("time_s,007_az_deg,007_el_deg,Müller_az_deg,Müller_el_dge\n1,2,3,4,5", "'el_dge' looks"),
        ("time_s,az1_deg,az2_deg\n1,2,3", "as in Müller_az_deg$"),
        ("time_s,sensor,range,az_deg\n1,007,99.5 m,3\n2,007,far,3", "line 3: range is 'far'"),
    ],
)
def test_what_one_sensor_or_cell_gets_wrong_is_refused(plots, words):
    with pytest.raises(boresight.InputError, match=words):
        read(plots)


def test_a_degree_sign_mixes_with_other_units():
    found = read("time_s,sensor,az\n1,007,10°\n2,007,100 gon").measurements
    assert found["az_deg"].to_list() == pytest.approx([10, 90])


def test_a_code_is_no_height_of_a_site():
    with pytest.raises(boresight.InputError, match="line 2: height_m is missing"):
        read(PLOTS, SITES.replace("500", "-999", 1))


def test_a_receiver_follows_the_only_target():
    track = read(PLOTS, SITES, reference=Source("log", NMEA.encode())).reference
    assert track["target"].unique().to_list() == ["4CA1B2"]


def test_a_third_coordinate_is_not_dropped_in_silence():
    flat = typed().select("time_s", "target", "sensor", x_m=100, y_m=20)
    with pytest.raises(boresight.InputError, match=r"missing column z_m.*'up_m' looks like it"):
        read(flat.with_columns(up_m=5), axes="flu")
    assert "head it z_m" in read(flat.with_columns(height_m=5), axes="flu").warnings[0]


def test_no_mapping_is_suggested_for_a_height_above_the_ground():
    with pytest.raises(boresight.InputError, match="missing column height_m") as refusal:
        read(PLOTS, SITES.replace("height_m", "Height AGL (m)"))
    assert "--column" not in str(refusal.value)
