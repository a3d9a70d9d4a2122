"""Recordings as campaigns. The records here are packed by hand from the specifications."""

import io
import struct

import numpy as np
import pytest
from pyproj import Geod

import boresight
from tests.files.asterix import packing
from tests.files.asterix.test_framing import ethernet, ipv4, pcap, udp
from tests.files.test_tables import damage, read
from tests.manual import quoted

RADARS = "sensor,lat_deg,lon_deg,height_m,sac,sic\nnew,40,-3,700,20,1\nold,41,-3,900,20,2\n"


def block(category, *records):
    body = b"".join(records)
    return struct.pack(">BH", category, len(body) + 3) + body


def clock(seconds):
    return round(seconds * 128).to_bytes(3)


def cat048(time, code, address=None, sic=1, level=350):
    fields = (
        bytes([20, sic])
        + clock(time)
        + b"\x40"
        + struct.pack(">HHHH", 50 * 256, 0x4000, code, 4 * level & 0x3FFF)
    )
    return b"\xfd\x80" + fields + address.to_bytes(3) if address else b"\xfc" + fields


def cat001(time, code):
    return b"\xfa" + struct.pack(
        ">BBBHHHHH", 20, 2, 0x20, 25 * 128, 0x8000, code, 1400, round(time % 512 * 128)
    )


def cat002(time):
    return b"\xd0" + bytes([20, 2, 1]) + clock(time)


def cat021(time, address):
    place = struct.pack(">ii", round(40.5 / 180 * 2**30), round(-3.25 / 180 * 2**30))
    return (
        bytes([0x8B, 0x11, 0x40])
        + bytes([20, 9])
        + clock(time)
        + place
        + address.to_bytes(3)
        + struct.pack(">h", 1600)
    )


RECORDING = b"".join(
    [
        block(
            48,
            cat048(86399, 0o0123, 0xABCDEF),
            cat048(86399, 0o0123, 0xABCDEF),
            cat048(86399.5, 0o0456, level=-2),
        ),
        block(2, cat002(86399.75)),
        block(
            1, cat001(1.5, 0o0123), cat001(2, 0o0456), cat001(2, 0o7000), cat001(2, 0x4000 | 0o0456)
        ),
        block(48, cat048(3, 0o0123, sic=77)),
        block(62, b"\0\0"),
        block(48, cat048(4, 0o0456))[:-3],
    ]
)


def test_old_and_new_radars_share_targets_across_midnight():
    campaign = read(RECORDING, RADARS)
    plots = campaign.measurements.select(
        "time_s", "target", "sensor", "range_m", "az_deg", "altitude_m"
    )
    assert plots.rows() == [
        (86399, "ABCDEF", "new", 92600, 90, 10668),
        (86399.5, "0456", "new", 92600, 90, -60.96),
        (86401.5, "ABCDEF", "old", 46300, 180, 10668),
        (86402, "0456", "old", 46300, 180, 10668),
        *[(86402, None, "old", 46300, 180, 10668)] * 2,
    ]
    assert "1 with garbled codes, 1 with conspicuity codes" in campaign.files[1].summary["notes"][0]
    dropped = campaign.files[1].summary["dropped"]
    assert set(dropped.values()) == {1}
    for cause in ("unlisted", "other categories", "cut-off", "duplicates"):
        assert cause in " ".join(dropped)


def test_plots_without_a_name_are_never_one_target():
    named = [cat048(time, 0o0123, sic=sic) for time in (1, 5, 9) for sic in (1, 2)]
    unnamed = [cat048(time, 0o7000, sic=sic) for time in (1, 5, 9) for sic in (1, 2)]
    sensors = io.StringIO(RADARS)
    problem = boresight.read(sensors, io.BytesIO(block(48, *named, *unnamed)))
    names = np.array(problem.targets)[problem.plots.target]
    assert len(set(problem.plots.target[names == ""])) == len(unnamed)
    assert len(set(problem.plots.target[names == "0123"])) == 1


def test_a_code_that_two_aircraft_use_names_neither():
    plots = block(48, cat048(10, 0o0123, 1), cat048(11, 0o0123, 2)) + block(1, cat001(12, 0o0123))
    assert read(plots, RADARS).measurements["target"].to_list() == ["000001", "000002", "0123"]


def test_ads_b_is_a_reference(tmp_path):
    (tmp_path / "adsb.ast").write_bytes(block(21, cat021(1, 0xABCDEF)))
    point = read(RECORDING, RADARS, reference="adsb.ast").reference
    assert point["target"][0] == "ABCDEF"
    assert point.select("time_s", "lat_deg", "lon_deg", "height_m").row(0) == pytest.approx(
        (86401, 40.5, -3.25, 3048)
    )


def test_the_command_of_the_manual_finds_a_yaw_from_a_capture_and_ads_b(cli, tmp_path):
    plots, reports, earth = [], [], Geod(ellps="WGS84")
    for time in range(100, 300, 4):
        for address, bearing in enumerate((20, 140, 250), 1):
            azimuth, ground = bearing + time / 20, 40_000 + 100 * time
            lon, lat, _ = earth.fwd(-3, 40, azimuth, ground)
            place = {"LAT": lat / 180 * 2**30, "LON": lon / 180 * 2**30}
            reports.append(packing.report021(time, address, i131=place, i140=5600))  # 10,668 m
            slant = np.hypot(ground * (1 + 5684 / 6.371e6), 10_668 - 700)
            polar = {"RHO": slant / 1852 * 256, "THETA": (azimuth - 0.3) / 360 * 2**16}
            plots.append(packing.plot048(time, address, i040=polar, i220=address))
    packets = (ethernet(ipv4(udp(block(48, plot)))) for plot in plots)
    (tmp_path / "day.pcap").write_bytes(pcap(packets))
    (tmp_path / "adsb.ast").write_bytes(block(21, *reports))
    (tmp_path / "radars.csv").write_text(RADARS.partition("old")[0])
    (radar,) = cli(*quoted("asterix.md"), "--json")["sensors"]
    assert radar["misalignment_deg"][0] == pytest.approx(0.3, abs=0.01)


def test_what_is_missing_is_named():
    with pytest.raises(boresight.InputError, match="sac and sic"):
        read(RECORDING)
    with pytest.raises(boresight.InputError, match="CAT002"):
        read(block(1, cat001(1, 0o0123)), RADARS)


@pytest.mark.long
def test_a_damaged_recording_gives_a_result_or_our_own_error():
    outcomes = set()
    for seed in range(80):
        try:
            outcomes.add(type(boresight.from_campaign(read(damage(RECORDING, seed), RADARS))))
        except boresight.InputError as error:
            outcomes.add(type(error))
    assert outcomes == {boresight.InputError, boresight.Problem}
