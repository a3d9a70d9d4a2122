"""How much more memory this process may take: the least that the system, a container and its own
resource limits allow."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ROOT = Path("/")
_FOR_THREADS = 2**28
_CGROUP_FILES = {  # by controller, of versions 2 and 1: the limit, the use, and the cache in it
    "": ("memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def available_memory(tables: bool = False) -> int:
    """The bytes that this process can still take, as of now.

    It respects the machine's free memory, every enclosing cgroup's limit (a container's), and
    `ulimit -v` and `-d`. Files cached in memory count as free, and swap does not.
    tables: the bytes are for polars, which ends the process if it is denied any. `ulimit` counts
        address space, and polars maps about twice what it uses, and more for its threads.
    """
    mappable = [(room - _FOR_THREADS) // 2 if tables else room for room in _resource_limits()]
    return max(min([_machine(), *_cgroups(), *mappable]), 0)


def _machine() -> int:
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[2]) or sys.maxsize
    if free := _numbers("proc/meminfo").get("MemAvailable"):
        return 1024 * free
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _cgroups() -> Iterator[int]:
    """A container may see its own group as the root, so each folder up to that is tried."""
    for controller, group in re.findall(r"(?m)^\d+:(memory|):/(.*)", _text("proc/self/cgroup")):
        limit, used, cached = _CGROUP_FILES[controller]
        for level in (Path(group), *Path(group).parents):
            folder = Path("sys/fs/cgroup", controller, level)
            with suppress(ValueError):  # no such file, or "max"
                room = int(_text(folder / limit)) - int(_text(folder / used))
                counts = _numbers(folder / "memory.stat")
                yield room + sum(counts.get(key, 0) for key in cached)


def _resource_limits() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        taken = _numbers("proc/self/status")
        for kind, key in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - 1024 * taken.get(key, 0)


def _text(path: Path | str) -> str:
    try:
        return (ROOT / path).read_text(errors="replace")
    except OSError:
        return ""


def _numbers(path: Path | str) -> dict[str, int]:
    return {key: int(number) for key, number in re.findall(r"(?m)^(\w+):?\s+(\d+)", _text(path))}
