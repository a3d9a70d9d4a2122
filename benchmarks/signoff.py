"""How often the certificate is found, and how well a plan predicts, on simulated data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import boresight
from boresight.campaign.campaign import as_file
from boresight.geometry import to_rotvec
from boresight.simulation.recording import to_campaign

from .accuracy import rms
from .measuring import verdict

_PERIODS = "4,5,6,8"


def errors_over_plan(seed: int, kinds: str) -> list[list[float]]:
    """Each angle's error in a flight on own clocks, over the sigma that was planned for it; and
    its sigma with `auto`, over that which was planned."""
    scenario = boresight.Scenario(seed=seed, kinds=kinds, periods=_PERIODS, reference_sigma_m=1e-3)
    drawn = boresight.simulate(scenario)
    files = to_campaign(drawn)
    tables = (as_file(files.sensors), as_file(files.tables["reference"]))
    plan, problem = (
        boresight.plan(*tables, periods=_PERIODS),
        replace(drawn.problem, reference=None),
    )
    planned = np.array([[own.sigma_deg, own.auto_sigma_deg] for own in plan.sensors], float)
    flown = boresight.solve(problem, estimate="rotation")
    sigmas = np.array([sensor.sigma_deg for sensor in boresight.solve(problem).sensors], float)
    found = np.array([sensor.rotation for sensor in flown.sensors])
    errors = np.degrees(to_rotvec(drawn.calibration.rotation.mT @ found))[:, ::-1]
    return [(errors / planned[:, 0]).ravel().tolist(), (sigmas / planned[:, 1]).ravel().tolist()]


def run(_: Path) -> None:
    """The paper's four sensors, on random sites."""
    print("The certificate of riemannian")
    problems = (boresight.simulate(boresight.Scenario(seed=seed)).problem for seed in range(20))
    certified = sum(bool(boresight.solve(own, "riemannian").certified) for own in problems)
    verdict("certified, of 20", certified, least=16)
    for kinds in ("3d", "2d"):
        print(f"Plans against flights, sensors of kind {kinds}")
        ratios = np.array([errors_over_plan(seed, kinds) for seed in range(30)])
        verdict("error over the planned sigma, RMS", rms(ratios[:, 0]), least=0.85, most=1.15)
        typical = float(np.median(ratios[:, 1]))
        verdict("sigma with auto over the planned, median", typical, least=0.8, most=1.25)
