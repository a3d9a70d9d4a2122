"""A result as matplotlib figures."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from matplotlib.figure import Figure

from ..archive.history import Epoch
from ..core import Fit, Model
from ..declared.blocks import ANGLES, BIASES, BY_NAME
from ..errors import InputError, unknown
from ..problem import Problem
from ..result import Result
from ..scoring.judged import calibration_of, judge
from ..scoring.matching import as_solved
from ..scoring.residuals import fit_before
from . import biases, fates, residuals
from .drawing import COLOURS, canvas, label, legend, logarithmic, thin
from .maps import Maps
from .seen import Seen

_MAPPED = 1000  # plots of each sensor


class Figures:
    """The plots of `result`, which was found on `problem`."""

    def __init__(self, problem: Problem, result: Result) -> None:
        if not result.sensors:
            raise InputError(f"a {result.status} run has nothing to draw: {result.reason}")
        (self.problem, self._calibration), self.result = as_solved(problem, result), result

    @cached_property
    def _after(self) -> Fit:
        return judge(Model.of(self.problem), self._calibration)

    @cached_property
    def _seen(self) -> Seen:
        return Seen.of(self._after)

    @cached_property
    def _maps(self) -> Maps:
        nominal = self._after.calibration.before(self.problem)
        before = Seen.of(fit_before(self._after.model.sample(_MAPPED), nominal))
        return Maps(self.problem, [before, self._seen], nominal.sites(self.problem))

    @property
    def magnification(self) -> float:
        """That of `disagreement`. If it is large, `tracks` looks the same before and after."""
        return self._maps.magnification

    def tracks(self, corrected: bool = True, view: str = "above") -> Figure:
        """The sites, and where each sensor places the targets, from `above` or from the `side`."""
        if view not in ("above", "side"):
            raise InputError(f"view must be 'above' or 'side', not {view!r}")
        return self._maps.tracks(bool(corrected), view == "above")

    def disagreement(self, corrected: bool = True) -> Figure:
        """From above, each sensor's offset from the common tracks, magnified."""
        return self._maps.disagreement(bool(corrected))

    def residuals(self, sensor: str) -> Figure:
        """One sensor's residuals against time, azimuth and range, with their running median."""
        self.result.sensor(sensor)
        own = self._seen.source == self.problem.sensors.names.index(sensor)
        return residuals.panels(self._seen.take(own), sensor)

    def bias(self, name: str) -> Figure:
        """The residuals without one further block's correction and with it; all else is kept."""
        if name not in (names := [block.name for block in BIASES]):
            raise InputError(unknown("bias", name, names))
        fit, found = self._after, calibration_of(self.result, self.problem)[name]
        if found is None or not found.any():
            raise InputError(f"this run found no {name}, so there is nothing to draw")
        left = fit.calibration[name]
        lacking = fit.calibration.but(**{name: (0 if left is None else left) - found})
        without = fit.again(model=fit.model.following(lacking), calibration=lacking, robust=False)
        sources = [*self.problem.sensors.names, "reference"]
        return biases.picture(BY_NAME[name], Seen.of(without), self._seen, sources)

    def matching(self) -> Figure:
        """Each sensor's plots on the common clock, in the colour of their common target."""
        return fates.matching(self.problem)

    def plots(self) -> Figure:
        """When each sensor's plots were used, rejected, or of no use."""
        plots = self.problem.plots
        fitted = np.isin(np.arange(len(plots)), self._after.model.index)
        rejected = np.isin(plots.row + 1, self.result.rejected_rows)
        return fates.timeline(self.problem, fitted, rejected)

    @staticmethod
    def convergence(results: Sequence[Result], against_truth: bool = False) -> Figure:
        """For each solver, the largest turn in each iteration, or the error after it."""
        with canvas(3.7) as (figure, plot):
            for result in results:
                past = result.history
                values = np.array(past.error_mrad if against_truth else past.change_mrad, float)
                steps = np.arange(len(values)) + 1
                plot.plot(steps, np.maximum(values, 1e-8), "." * (len(values) < 40) + "-")
            brief = max((result.iterations for result in results), default=0) < 500
            logarithmic(plot.xaxis, (1, 2, 5) if brief else (1,))
            low, high = plot.dataLim.intervaly
            logarithmic(plot.yaxis, (1, 2, 5) if high < 300 * low else (1,))
            what = "error against truth" if against_truth else "largest turn"
            plot.set(xlabel="iteration", ylabel=f"{what} (mrad)", title=what.capitalize())
            legend(figure, plot.lines, [result.solver for result in results])
        return figure

    @staticmethod
    def history(sensor: str, epochs: Sequence[Epoch]) -> Figure:
        """A sensor's orientation by campaign, with bars of two sigmas. Red marks a move.

        An angle that no campaign estimated is left out, unless all are.
        """
        angles = np.unwrap([epoch.orientation_deg for epoch in epochs], period=360, axis=0)
        sigmas = np.array([epoch.sigma_deg for epoch in epochs], float)
        at, moved = np.arange(len(epochs)), np.array([epoch.moved for epoch in epochs])
        rows = list(zip(ANGLES, angles.T, sigmas.T, strict=True))
        rows = [row for row in rows if (row[2] > 0).any()] or rows
        with canvas(0.9 + 1.1 * len(rows), len(rows), sharex=True) as (figure, _):
            column = figure.axes
            for plot, (name, angle, sigma) in zip(column, rows, strict=True):
                known = np.isfinite(sigma)
                for which, colour in ((known & ~moved, COLOURS[0]), (known & moved, "#c00")):
                    plot.errorbar(
                        at[which], angle[which], 2 * sigma[which], fmt="o", ms=4, c=colour
                    )
                plot.plot(at[~known], angle[~known], "o", ms=4, mfc="none", c="grey")
                plot.set(ylabel=f"{name} (°)", xlim=(-0.5, len(at) - 0.5))
            ticks = thin(at, 4)
            column[-1].set_xticks(
                ticks, [f"{label(epochs[i].campaign, 11)}\n{epochs[i].date}" for i in ticks]
            )
            figure.align_ylabels()
            figure.suptitle(label(sensor, 45), size=11)
        return figure
