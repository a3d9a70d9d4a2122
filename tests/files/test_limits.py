"""The memory that a process may take, and the refusal of what does not fit in it."""

import gzip
import resource
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import boresight
from boresight.files import limits, memory
from tests.files.asterix import packing

MB = 2**20


@pytest.fixture
def system(monkeypatch):
    """A machine with 8,000 MB free, and with the given files besides."""

    def build(files):
        for name, text in ({"proc/meminfo": f"MemAvailable:  {8000 * 1024} kB"} | files).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(f"{text}\n")
        monkeypatch.setattr(memory, "ROOT", Path())

    return build


def version_2(group, limit, used, cached=0):
    stat = f"anon 7\nactive_file {cached * MB // 2}\ninactive_file {cached * MB // 2}"
    files = {"max": limit if limit == "max" else limit * MB, "current": used * MB, "stat": stat}
    return {f"sys/fs/cgroup/{group}/memory.{key}": text for key, text in files.items()}


VERSION_1 = {  # as Docker shows it: the host's name for the group, and its files at the root
    "proc/self/cgroup": "5:cpu,cpuacct:/docker/f00\n4:memory:/docker/f00\n0::/",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": 512 * MB,
    "sys/fs/cgroup/memory/memory.usage_in_bytes": 112 * MB,
    "sys/fs/cgroup/memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {10 * MB}",
}
NESTED = {"proc/self/cgroup": "0::/pod/job"} | version_2("pod/job", "max", 100)


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 8000),
        (NESTED, 8000),
        (NESTED | version_2("pod", 4000, 1000), 3000),
        (NESTED | version_2("pod", 64000, 1000), 8000),
        ({"proc/self/cgroup": "0::/"} | version_2("", 1000, 990, cached=800), 810),
        (VERSION_1, 410),
    ],
)
def test_the_tightest_limit_counts(system, files, free):
    system(files)
    assert limits.available_memory() == free * MB


def capped(kind, megabytes, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        preexec_fn=lambda: resource.setrlimit(kind, (megabytes * MB,) * 2),
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_what_is_left_under_a_ulimit_can_be_had_and_no_more(kind):
    script = """
from boresight.files.limits import available_memory
bytes(available_memory() - 2**23)
print("had")
bytes(available_memory() + 2**23)
"""
    done = capped(kind, 600, "-c", script)
    assert (done.stdout, done.stderr.split()[-1]) == ("had\n", "MemoryError")


@pytest.mark.parametrize(
    "fields",
    [
        {"points": 10**9},
        {"points": 10**400},
        {"targets": 10**8},
        {"periods": "4,1e-7"},
        {"sensors": 1000, "seen_by": 2, "points": 10**6},
        {"points": 2, "targets": 10**5, "reference_sigma_m": 5},
    ],
)
def test_a_simulation_that_cannot_fit_is_refused(system, fields):
    system({})
    with pytest.raises(boresight.InputError, match=r"leaves 7\.8 GB; ask for fewer --points"):
        boresight.Scenario(**fields)


def test_a_simulation_that_fits_is_not(system):
    system({})
    assert boresight.Scenario(points=10**6).points == 10**6
    assert boresight.Scenario(points=10**9, periods="4").periods == (4,)


SENSORS = {"sensor": ["a", "b"], "lat_deg": [40, 41], "lon_deg": [3, 3], "height_m": [9, 9]}
HEADER, PAIR = b"time_s,sensor,target,range_m,az_deg,el_deg\n", b"1,a,t,5,1,1\n1,b,t,5,1,1\n"


def container(megabytes):
    return {"proc/self/cgroup": "0::/"} | version_2("", megabytes, 0)


def test_a_gzip_of_ten_million_rows_is_refused_under_4_gb():
    pl.DataFrame(SENSORS).write_csv("s.csv")
    Path("m.csv.gz").write_bytes(gzip.compress(HEADER) + gzip.compress(PAIR * 50_000) * 100)
    done = capped(resource.RLIMIT_AS, 4096, "-m", "boresight", "import", "c", "s.csv", "m.csv.gz")
    assert (done.returncode, "m.csv.gz: too large to read" in done.stderr) == (2, True)


POINT = b'<trkpt lat="40" lon="3"><ele>9</ele><time>2026-01-01T00:00:00Z</time></trkpt>'
OBJECT = b'{"time_s":1,"sensor":"a","target":"t","range_m":5,"az_deg":1,"el_deg":1}'
LARGE = {  # each takes over 20 MB to read
    "m.csv": lambda: HEADER + PAIR * 50_000,
    "m.txt": lambda: HEADER[:-1].replace(b",", b" ") + b" x" * 90 + (b"\n" + b"1 " * 96) * 5_000,
    "m.jsonl": lambda: (OBJECT + b"\n") * 30_000,
    "m.json.gz": lambda: gzip.compress(b"[" + b",".join([OBJECT] * 30_000) + b"]"),
    "r.gpx": lambda: b"<gpx><trk><trkseg>" + POINT * 30_000 + b"</trkseg></trk></gpx>",
    "r.nmea": lambda: b"$GPGGA,120000,4000.000,N,00300.000,E,1,08,0.9,9,M,50,M,,\n" * 40_000,
}


@pytest.mark.parametrize("name", [*LARGE, "m.parquet"])
def test_each_reader_refuses_what_a_container_cannot_hold(system, name):
    if name in LARGE:
        Path(name).write_bytes(LARGE[name]())
    else:
        pl.read_csv(LARGE["m.csv"]()).write_parquet(name)
    Path("few.csv").write_bytes(HEADER + PAIR)
    plots, reference = (name, None) if name[0] == "m" else ("few.csv", name)
    system(container(16))
    with pytest.raises(boresight.InputError, match=f"{name}: too large to read.* leaves 16 MB"):
        boresight.read_campaign(SENSORS, plots, reference=reference, target="t")


def test_a_campaign_that_fits_is_read_and_is_not_loaded_into_less(system):
    Path("m.csv").write_bytes(HEADER + PAIR * 15_000)
    system(container(16))
    boresight.Store().add("c", boresight.read_campaign(SENSORS, "m.csv"))
    system(container(5))
    with pytest.raises(boresight.InputError, match="c: too large to read, with 30,000 rows"):
        boresight.Store().problem("c")


def test_a_recording_costs_memory_only_for_the_plots_that_are_wanted(system):
    wanted, other = (packing.block(48, *[packing.plot048(9, sic=sic)] * 50) for sic in (1, 99))
    system(container(16))
    assert len(packing.table(wanted + other * 4000).frame) == 1
    with pytest.raises(boresight.InputError, match=r"recording: too large to read.* leaves 16 MB"):
        packing.table(wanted * 4000 + other)
