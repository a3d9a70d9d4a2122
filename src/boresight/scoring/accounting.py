"""What became of every plot, and of every row of the reference."""

from dataclasses import dataclass

import numpy as np

from ..core import Fit
from ..geometry import Array
from ..problem import Problem
from ..result import Observations
from .geometry_words import listed

_SMALL_PART = 0.2  # of the plots
_ASTRAY = 3.0  # times its stated noise: a reference that is so far off has next to no weight


@dataclass(frozen=True)
class Account:
    """Of one source or of all; `unused` counts the rest by reason."""

    observations: Observations
    unused: dict[str, int]

    @classmethod
    def of(cls, read: int, outliers: int, unused: dict[str, int]) -> "Account":
        """What is left was used."""
        used = read - outliers - sum(unused.values())
        counts = Observations(read=read, used=used, outliers=outliers)
        return cls(counts, {reason: count for reason, count in unused.items() if count})


def plots(fit: Fit, given: Problem, aligned: bool, rejected: Array) -> list[Account]:
    """For each sensor, and then for all.

    given: the problem as the solver saw it. aligned: it works at common instants.
    """
    sensor, count = given.plots.sensor, len(given.sensors)
    read, outliers, copies = (
        np.bincount(own, minlength=count)
        for own in (sensor, sensor[rejected], sensor[given.plots.copies()])
    )
    left, shared = read - outliers - copies, fit.model.counts[:count]
    used = ((given.aligned.used if aligned else shared) - outliers).clip(0, left.clip(0))
    alone = (read - copies - shared).clip(0, (left - used).clip(0))
    posed = given.posed(np.zeros(count) + fit.model.time_offsets)
    unposed = np.minimum(np.bincount(sensor[~posed], minlength=count), alone)
    reasons = {
        "repeated": copies,
        "outside the platform's log": unposed,
        "seen by no other sensor at the time": alone - unposed,
        "not at a common instant": (left - used - alone).clip(0),
    }
    table = np.column_stack([read, outliers, *reasons.values()])
    rows = np.vstack([table, table.sum(axis=0)]).tolist()
    return [Account.of(n, bad, dict(zip(reasons, rest, strict=True))) for n, bad, *rest in rows]


def reference(fit: Fit) -> Account | None:
    """Its rows in the fit, if there is one."""
    problem = fit.model.problem
    if problem.reference is None or problem.sound_reference is None:
        return None
    read, sound = len(problem.reference), len(problem.sound_reference)
    own = fit.model.index >= len(problem.plots)
    why = "held out" if problem.settings.holdout_reference else "no sensor saw the target then"
    unused = {"at 0, 0, 0 or another jump": read - sound, why: sound - int(own.sum())}
    return Account.of(read, int(fit.rejected[own].sum()), unused)


def remarks(fit: Fit, all_plots: Account, rows: Account | None) -> tuple[list[str], list[str]]:
    """Warnings, and notes."""
    warnings, notes, counts = [], [], all_plots.observations
    if counts.used < _SMALL_PART * counts.read:
        warnings.append(
            f"The result rests on only {counts.used} of {counts.read} plots ({_why(all_plots)}). "
            "Check that the sensors' target names and clocks agree."
        )
    elif all_plots.unused:
        notes.append(f"{counts.used} of {counts.read} plots were used ({_why(all_plots)}).")
    if rows is None or fit.model.problem.settings.holdout_reference:
        return warnings, notes
    counts, stated = rows.observations, fit.model.network.reference_sigma
    if counts.used <= counts.outliers:
        warnings.append(
            f"The reference is ignored: {counts.used} of its {counts.read} rows were used "
            f"({_why(rows)}). Check its target names, its clock and its coordinates."
        )
    elif counts.used < counts.read:
        notes.append(f"{counts.used} of {counts.read} reference rows were used ({_why(rows)}).")
    if counts.used and (apart := fit.noise.measured[-1].max()) > _ASTRAY * stated:
        warnings.append(
            f"The reference lies {apart:.3g} m from the sensors' tracks, against its stated "
            f"{stated:.3g} m, so it is all but ignored. Check its clock and its coordinates."
            + " Errors in the platforms' log show here too."
            * bool(fit.model.problem.platforms)
        )
    return warnings, notes


def _why(account: Account) -> str:
    reasons = {"outliers": account.observations.outliers} | account.unused
    return listed(f"{reason}: {count}" for reason, count in reasons.items() if count)
