"""Reading a simulated ASTERIX recording of nine radars, against the first release."""

import struct
import subprocess
import sys
from pathlib import Path

import numpy as np

from .measuring import verdict
from .released import released_python

_RADARS, _PLOTS_A_BLOCK, _PLOTS_A_SECOND = 9, 8, 200
_SOURCE = [("sac", "u1"), ("sic", "u1")]
_SIGHTING = [("range", ">u2"), ("azimuth", ">u2"), ("code", ">u2"), ("level", ">u2")]
_TIME = [("time_high", "u1"), ("time", ">u2")]
# Each record's category, its list of items, and its fields. Then come items that are not read.
_MODE_S = (
    48,
    b"\xfd\xf7\x02",
    [*_SOURCE, *_TIME, ("kind", "u1"), *_SIGHTING, ("address_high", "u1"), ("address", ">u2")],
    bytes(6) + b"\1" + bytes(8 + 2 + 4 + 1 + 2),
)
_OLD = (1, b"\xfa", [*_SOURCE, ("kind", "u1"), *_SIGHTING, ("time", ">u2")], b"")
_READ = """
import re, sys, time, boresight
sensors, *recordings = sys.argv[1:]
for path in recordings:  # the first loads what the second needs
    start = time.perf_counter()
    rows = len(boresight.read_campaign(sensors, path).measurements)
print(rows, time.perf_counter() - start)
print(*re.findall(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read()))
"""


def blocks(sic: int, rounds: int) -> np.ndarray:
    """(rounds, bytes): a radar's sector message and block of plots. Each third is an old one."""
    category, items, fields, rest = _MODE_S if sic % 3 else _OLD
    dice, shape = np.random.default_rng(sic), (rounds, _PLOTS_A_BLOCK)
    ticks = np.arange(rounds * _PLOTS_A_BLOCK).reshape(shape) * 128 * _RADARS // _PLOTS_A_SECOND
    ticks, aircraft = ticks % (128 * 86_400), dice.integers(1, 500, shape)
    values = {"sac": 20, "sic": sic, "kind": 0x20, "time_high": ticks >> 16, "time": ticks & 0xFFFF}
    values |= {"code": aircraft, "address_high": 0x34, "address": aircraft, "level": 1400}
    values |= {key: dice.integers(1000, 30_000, shape) for key in ("range", "azimuth")}
    plots = np.zeros(shape, fields)
    for key, _ in fields:
        plots[key] = values[key]
    records = _joined(items, plots.reshape(-1, 1).view(np.uint8), rest).reshape(rounds, -1)
    sector = bytes([2 if category == 1 else 34, 0, 10, 0xE0 - 0x10 * (category == 1), 20, sic, 2])
    clock = ticks[:, :1].astype(">u4").view(np.uint8)[:, 1:]
    head = struct.pack(">BH", category, records.shape[1] + 3)
    return np.hstack([_joined(sector, clock, head), records])


def _joined(before: bytes, rows: np.ndarray, after: bytes) -> np.ndarray:
    left, right = (np.tile(np.frombuffer(b, np.uint8), (len(rows), 1)) for b in (before, after))
    return np.hstack([left, rows, right])


def write(path: Path, seconds: float, captured: bool = False) -> int:
    """A recording of this length, as raw blocks or as a pcap. Returns the number of plots."""
    rounds = round(seconds * _PLOTS_A_SECOND / (_RADARS * _PLOTS_A_BLOCK))
    radars = [blocks(sic, rounds) for sic in range(1, _RADARS + 1)]
    with path.open("wb") as file:
        if captured:
            file.write(struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
            radars = [_joined(_packet_head(rows.shape[1]), rows, b"") for rows in radars]
        np.hstack(radars).tofile(file)
    return rounds * _RADARS * _PLOTS_A_BLOCK


def _packet_head(size: int) -> bytes:
    ip = struct.pack(">BBHIBBH8x", 0x45, 0, size + 28, 0, 64, 17, 0)
    udp = struct.pack(">HHHH", 8600, 8600, size + 8, 0)
    return struct.pack("<8xII", size + 42, size + 42) + bytes(12) + b"\x08\0" + ip + udp


def read(python: list[str], folder: Path, seconds: float, captured: bool = False) -> list[float]:
    """Plots a second from the file to a campaign, and peak MB, in a process of its own."""
    count = write(folder / "recording", seconds, captured)
    files = [str(folder / name) for name in ("sensors.csv", "first", "recording")]
    rows, took, peak = subprocess.check_output([*python, "-c", _READ, *files]).split()
    assert int(rows) == count
    return [count / float(took), int(peak) / 1000]


def run(folder: Path) -> None:
    """Both releases are timed after they have loaded, and must find every plot."""
    print("ASTERIX: nine simulated radars, 200 plots a second")
    sites = [f"r{sic},{40 + sic / 4},-3,700,20,{sic}" for sic in range(1, _RADARS + 1)]
    (folder / "sensors.csv").write_text(
        "\n".join(["sensor,lat_deg,lon_deg,height_m,sac,sic", *sites])
    )
    write(folder / "first", 1)
    released, _ = read([str(released_python()), "-I"], folder, 120)
    verdict("the first release, two minutes, plots a second", released)
    for what, seconds, captured in (
        ("two minutes", 120, False),
        ("an hour", 3600, False),
        ("an hour as a pcap", 3600, True),
        ("a day", 86_400, False),
    ):
        speed, peak = read([sys.executable], folder, seconds, captured)
        verdict(f"{what}, plots a second", speed)
        verdict(f"{what} over the first release, speed", speed / released, least=30)
        verdict(f"{what}, peak MB of the process", peak)
