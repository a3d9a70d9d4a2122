"""How a sensor's orientation has changed between runs, and between campaigns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..geometry import Array, to_rotvec
from ..result import Change, Result, SensorResult, Sigmas, Triple
from ..store.store import Store

MOVED = 3.5  # sigmas, on any of three axes: chance does this about once in a thousand


@dataclass(frozen=True)
class Epoch:
    """A sensor in one campaign.

    change_deg, change_sigmas: since the campaign `since`, which is the last one with sigmas, or
        the first after the last move if that shows a slow drift. None if it cannot be told.
    """

    campaign: str
    date: str
    run: int | None
    solver: str
    verdict: str | None
    orientation_deg: Triple
    sigma_deg: Sigmas
    since: str | None = None
    change_deg: float | None = None
    change_sigmas: float | None = None
    moved: bool = False


def turn(before: SensorResult, after: SensorResult) -> tuple[float, float | None]:
    """The turn in degrees, and its largest component in combined sigmas, where there are any."""
    vector: Array = np.degrees(to_rotvec(np.array(before.rotation).T @ after.rotation))[::-1]
    sigma = np.hypot(np.array(before.sigma_deg, float), np.array(after.sigma_deg, float))
    ratios = np.abs(vector[sigma > 0]) / sigma[sigma > 0]
    return float(np.linalg.norm(vector)), float(ratios.max()) if len(ratios) else None


def change(before: Result, after: Result) -> Change:
    """The largest `turn` between two runs on one campaign."""
    turns = {new.name: turn(before.sensor(new.name), new) for new in after.sensors}
    name = max(turns, key=lambda name: turns[name][0])
    sigmas = max((s for _, s in turns.values() if s is not None), default=None)
    return Change(run=before.run, sensor=name, degrees=turns[name][0], sigmas=sigmas)


def history(store: Store, sensor: str, solver: str | None = None) -> list[Epoch]:
    """The sensor in each campaign that has it, by date, from the latest converged run.

    A campaign in which it was held fixed says nothing about it, and is not compared.
    """
    return followed(store, sensor, store.runs, solver)


def followed(
    store: Store, sensor: str, runs: Callable[[str], Sequence[Result]], solver: str | None = None
) -> list[Epoch]:
    """As `history`, with a campaign's `runs` from a function that may remember them."""
    entries = store.entries(sensors=[sensor])
    if not entries:
        raise InputError(f"no campaign in {store.path} has a sensor {sensor!r}; see boresight show")
    epochs: list[Epoch] = []
    still: list[tuple[str, SensorResult]] = []  # since the last move
    for entry in entries:
        good = [r for r in runs(entry.name) if r.status == "converged"]
        if not (good := [r for r in good if solver in (None, r.solver)]):
            continue
        result, own = good[-1], good[-1].sensor(sensor)
        found = (result.run, result.solver, result.verdict, own.orientation_deg, own.sigma_deg)
        epoch = Epoch(entry.name, entry.date, *found)
        if not own.fixed and any(own.sigma_deg):
            if still:
                tests = [(name, *turn(earlier, own)) for name, earlier in (still[-1], still[0])]
                moves = [test for test in tests if (test[2] or 0) > MOVED]
                since, degrees, sigmas = (moves or tests)[0]
                epoch = replace(
                    epoch, since=since, change_deg=degrees, change_sigmas=sigmas, moved=bool(moves)
                )
            still = [*([] if epoch.moved else still), (entry.name, own)]
        epochs.append(epoch)
    return epochs
