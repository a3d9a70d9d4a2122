"""Matching, on simulated traffic: against true names, against chance, and at scale."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import boresight
from boresight.matching import search

from .measuring import alone, timed, verdict

SEEDS, CHANCES = 10, 25
traffic: Any = import_module("tests.matching.traffic")
Scenes = Callable[[int], Any]


def against_true_names(title: str, scenes: Scenes, names: str) -> None:
    """The whole of `solve`, with no hints."""
    ratios, seconds, clocks = [], [], []
    for scene in map(scenes, range(SEEDS)):
        took, result = timed(boresight.solve, scene.log(names)[0])
        known = boresight.solve(scene.but(offsets=0.0, drifts=0.0).log("true")[0])
        ratios.append(result.error_mrad / known.error_mrad)
        seconds.append(took)
        since = (result.clock_epoch_s or 0) - scene.seconds / 2
        true = np.add(scene.offsets, np.multiply(scene.drifts, since))
        clocks.append(np.abs([s.time_offset_s or 0 for s in result.sensors] - true).max())
    print(f"{title}: {result.observations.read} plots, {SEEDS} seeds")
    verdict("error over that with true names and times, median", median(ratios), most=1.3)
    verdict("error over that with true names and times, largest", max(ratios), most=3)
    verdict("seconds, longest", max(seconds), most=15)
    if np.any(scene.offsets):
        verdict("error of a clock in seconds, largest", max(clocks), most=0.1)


def by_chance(title: str, scenes: Scenes) -> None:
    """Two sensors that saw different traffic of one sort, with and without track numbers."""
    logs = (scenes(seed).some([0, 2]).log(("own", "none")[seed % 2]) for seed in range(CHANCES))
    found = sum(search(problem).failure is None for problem, _ in logs)
    verdict(f"{title}: matched, of {CHANCES}", found, most=0)


def crowded(seconds: float) -> tuple[int, float, float, float]:
    """The plots of 200 aircraft, the time to solve them, the least share matched and the error."""
    problem, _ = traffic.radars(0, targets=200, seconds=seconds).log("none")
    boresight.solve(traffic.radars(0, targets=3).log("none")[0])
    took, result = timed(boresight.solve, problem)
    share = min(sensor.matched_share for sensor in result.sensors)
    return len(problem.plots), took, share, result.error_mrad


def run(folder: Path) -> None:
    """The first call compiles, and is not timed."""
    radars, drones, people = traffic.radars, traffic.drones, traffic.people
    boresight.solve(radars(0, targets=3).log("none")[0])
    bare = {"clutter": 0.2, "missed": 0.05}
    zones = {"offsets": (0, 18, -37, 19800)}
    by_hand = {"offsets": (0, 22.3, -31.7, 9.1), "drifts": (0, 5e-4, 0, -2e-4), "clutter": 0.2}
    for case in (
        ("Radars, own track numbers", radars, "own"),
        ("The same, at any yaw", lambda seed: radars(seed, any_yaw=True), "own"),
        ("Radars, bare plots with clutter", lambda seed: radars(seed).but(**bare), "none"),
        ("The same, at any yaw", lambda seed: radars(seed, any_yaw=True).but(**bare), "none"),
        ("Cameras, four drones with clutter", lambda seed: drones(seed).but(clutter=0.2), "none"),
        ("Indoor cameras, five people", lambda seed: people(seed).but(missed=0.05), "none"),
        ("Radars on GPS time, TAI and a zone", lambda seed: radars(seed).but(**zones), "true"),
        ("Cameras started by hand", lambda seed: drones(seed).but(**by_hand), "none"),
    ):
        against_true_names(*case)

    print("Different traffic")
    by_chance("aircraft", lambda seed: radars(seed, apart=True))
    by_chance("one aircraft", lambda seed: radars(seed, targets=1, apart=True))
    by_chance("formations", lambda seed: radars(seed, traffic=traffic.formation, apart=True))
    by_chance("parallel airways", lambda seed: radars(seed, traffic=traffic.airways, apart=True))
    by_chance("drones", lambda seed: drones(seed, apart=True))
    by_chance("people", lambda seed: people(seed, apart=True))

    for seconds, most in ((310.0, None), (620.0, 60), (1240.0, None)):
        (plots, took, share, error), peak = alone(crowded, seconds)
        print(f"200 aircraft, {plots} bare plots")
        verdict("seconds", took, most=most)
        verdict("peak MB of the process", peak)
        verdict("least share matched", share, least=0.9)
        verdict("error, mrad", error)
