"""The store against bare `csv` and `sqlite3`; and reprocessing in parallel."""

import csv
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib import import_module
from pathlib import Path
from statistics import median

import boresight
from boresight.simulation.recording import to_campaign, write_simulation

from .measuring import alone, timed, verdict


def bare_import(folder: Path) -> None:
    """The least that stores these rows as numbers."""
    with (
        closing(sqlite3.connect(folder / "bare.db")) as store,
        open(folder / "measurements.csv") as file,
    ):
        store.execute("CREATE TABLE m (t REAL, target TEXT, sensor TEXT, r REAL, az REAL, el REAL)")
        rows = csv.reader(file)
        next(rows)
        store.executemany("INSERT INTO m VALUES (?, ?, ?, ?, ?, ?)", rows)
        store.commit()


def bare_load(folder: Path) -> None:
    """The least that reads them back."""
    with closing(sqlite3.connect(folder / "bare.db")) as store:
        assert len(store.execute("SELECT * FROM m").fetchall()) == 1_000_000


def our_import(folder: Path) -> None:
    """All that `boresight import` does."""
    campaign = boresight.read_campaign(folder / "sensors.csv", folder / "measurements.csv")
    import_module("boresight.problem.reading").solvable(campaign)
    boresight.Store(folder / "ours.db").add("large", campaign)


def our_load(folder: Path) -> None:
    """From the store to a validated problem."""
    assert len(boresight.Store(folder / "ours.db").problem("large").plots) == 1_000_000


def command(store: Path, *words: str) -> float:
    """Seconds for a whole command."""
    line = [sys.executable, "-m", "boresight", "--store", str(store), *words]
    return timed(lambda: subprocess.run(line, check=True, capture_output=True))[0]


def run(folder: Path) -> None:
    """Each measurement of memory has a process of its own."""
    print("A million measurements")
    write_simulation(boresight.Scenario(sensors=8, points=125_000), folder)
    for what, bare, own in (("import", bare_import, our_import), ("load", bare_load, our_load)):
        (least, _), _ = alone(timed, bare, folder)
        (seconds, _), peak = alone(timed, own, folder)
        verdict(f"{what}, seconds", seconds)
        verdict(f"{what} over bare csv and sqlite3, time", seconds / least, most=3)
        verdict(f"{what}, peak MB of the process", peak, most=1000)

    command(folder / "ours.db", "solve", "large")
    command(folder / "ours.db", "report", "large", "--output", str(folder / "report.html"))
    verdict("its report, MB", (folder / "report.html").stat().st_size / 1e6, most=5)

    print("boresight list")
    one, many = boresight.Store(folder / "one.db"), boresight.Store(folder / "many.db")
    small = to_campaign(boresight.simulate(boresight.Scenario()))
    one.add("small", small)
    for number in range(1000):
        many.add(f"c{number}", small)
    base, large, crowded = (
        min(command(path, "list") for _ in range(3))
        for path in (one.path, folder / "ours.db", many.path)
    )
    verdict("one small campaign, seconds", base)
    verdict("a million measurements over that, time", large / base)
    verdict("1,000 campaigns over that, time", crowded / base)

    print("boresight reprocess: 200 campaigns of 8 x 5,000")
    batch = boresight.Store(folder / "batch.db")
    for seed in range(200):
        scenario = boresight.Scenario(sensors=8, points=5000, kinds="2d", seed=seed)
        batch.add(f"c{seed}", to_campaign(boresight.simulate(scenario)))
    rounds = [
        [command(batch.path, "reprocess", "--all", "--force", "--jobs", jobs) for jobs in "12"]
        for _ in range(3)
    ]
    single, double = map(median, zip(*rounds, strict=True))
    verdict("one job, seconds", single)
    verdict("one job over two, time", single / double, least=1.6)
