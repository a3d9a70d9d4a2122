"""The memory that a process may take, and the refusal of what does not fit in it."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest

import boresight
from boresight.files import limits, memory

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
