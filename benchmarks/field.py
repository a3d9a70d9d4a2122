"""The default `auto` on the tests' own round-Earth simulator, with the faults of the field."""

from importlib import import_module
from pathlib import Path
from typing import Any

from .measuring import verdict

SEEDS = 24
_TAKEN_OUT = ("refraction", "focal")  # faults that the data shows well
simulator: Any = import_module("tests.field")


def row(network: str, title: str, faults: dict[str, float]) -> list[Any]:
    """One line of the table; returns the results."""
    fields = [simulator.field(network, seed, **faults) for seed in range(SEEDS)]
    coverage, ratio, error, results = simulator.judged(fields)
    plain_coverage, _, plain_error, _ = simulator.judged(fields, estimate="rotation")
    print(f"{network}, {title}: error {error:.2g}°; rotation alone covers {plain_coverage:.0%}")
    verdict("coverage of 95% intervals, %", 100 * coverage, least=88)
    verdict("RMS sigma over RMS error", ratio, most=2)
    most = 0.3 if title in _TAKEN_OUT else 1.1
    verdict("error over that of rotation alone", error / plain_error, most=most)
    return results


def run(_: Path) -> None:
    """Each network clean, with each fault alone, and with all of them."""
    blamed = []
    for network, faults in simulator.FAULTS.items():
        blamed += [bool(result.warnings) for result in row(network, "clean", {})]
        for name, size in faults.items():
            row(network, name, {name: size})
        row(network, "all together", faults)
    print(f"{len(blamed)} clean campaigns")
    verdict("with any warning, %", 100 * sum(blamed) / len(blamed), most=5)
