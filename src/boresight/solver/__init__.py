"""What a solver plugin is made of. Public to plugins; see docs/plugins.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, Field

from ..declared.blocks import AUTO
from ..errors import InputError, unknown
from ..geometry import Array, FixedPoint
from ..hooks import hookimpl
from ..problem import ALL_KINDS, RANGE, SCENES, Problem
from ..problem.scenes import scenes_of

if TYPE_CHECKING:
    from ..core import Fit

__all__ = ["Field", "Options", "Solution", "Solver", "hookimpl"]


class Options(BaseModel):
    """Base of a solver's options. Declare each once, with a type, a default and a description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver estimated, and nothing else: the library does the scoring.

    rotations: (S, 3, 3), each sensor's misalignment A.
    reason: why it stopped.
    history: after each iteration, the solver's own cost and its `rotations`.
    biases: estimates of further blocks, named and shaped as in `boresight.core.Calibration`.
    rejected: indices into `problem.plots` of the plots that it left out as outliers.
    faults: what it found wrong with the input. Any entry makes the verdict `undetermined`.
    fit: its last `boresight.core.Fit`, if it has one. That spares scoring a pass over the data.
    certified: whether it proved this the global minimum of its cost; None if it cannot try.
    """

    rotations: Array
    converged: bool = True
    reason: str = ""
    history: Sequence[tuple[float, Array]] = ()
    biases: dict[str, Array] = field(default_factory=dict)
    rejected: Array | None = None
    faults: Sequence[str] = ()
    fit: "Fit | None" = None
    certified: bool | None = None

    @classmethod
    def from_fixed_point(cls, problem: Problem, outcome: FixedPoint) -> "Solution":
        """The solution of an `iterate` over rotations to world axes."""
        history = [(cost, problem.misalignments(turned)) for cost, turned in outcome.history]
        reason = "the rotations stood still"
        if not outcome.converged:
            reason = f"the rotations were still moving after {len(history)} iterations"
        return cls(problem.misalignments(outcome.rotations), outcome.converged, reason, history)


@dataclass(frozen=True)
class Solver:
    """A solver and what it supports. Given anything else it is skipped, never called.

    solve: takes the problem and an instance of `options`.
    kinds: keys of `boresight.problem.ALL_KINDS`. estimates: words of `boresight.problem.WORDS`.
    aligned: it works on `problem.aligned`, not on the plots at their own times.
    scenes: keys of `boresight.problem.SCENES`.
    """

    name: str
    version: str
    summary: str
    solve: Callable[[Problem, Any], Solution]
    options: type[Options] = Options
    kinds: tuple[str, ...] = ("3d", "2d")
    estimates: tuple[str, ...] = ("rotation",)
    aligned: bool = True
    scenes: tuple[str, ...] = ()

    def check_options(self, given: dict[str, Any]) -> Options:
        """The options with their defaults filled in; text is converted to each one's type."""
        for name in given:
            if name not in self.options.model_fields:
                raise InputError(
                    f"{self.name}: {unknown('option', name, self.options.model_fields)}"
                )
        with InputError.from_validation(f"{self.name}: bad option"):
            return self.options(**given)

    def given(self, problem: Problem) -> Problem:
        """`problem` as it is shown it: without the truth, and with `auto` only if it has that."""
        return problem.blind if AUTO in self.estimates else problem.explicit

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot solve `problem`, or None if it can."""
        for name, kind in zip(problem.sensors.names, problem.kinds, strict=True):
            if kind not in self.kinds:
                blind = kind not in ("3d", "2d") and set(self.kinds) <= {"3d", "2d"}
                lack = "needs elevation" if blind else f"takes no {kind} sensors"
                return f"it {lack}, and {name} measures {ALL_KINDS[kind]}"
        plots = problem.plots
        for scene in scenes_of(problem):
            if (
                scene == "poles"
                and self.aligned
                and (plots.values[plots.lift != 0, RANGE] > 0).all()
            ):
                continue  # with a range, `aligned` takes the pole off
            if scene not in self.scenes:
                return f"it takes no {SCENES[scene]}"
        asked = set(self.given(problem).settings.estimate)
        if "rotation" in asked or asked >= {"yaw", "pitch", "roll"}:
            asked = asked - {"yaw", "pitch", "roll"} | {"rotation"}
        if beyond := sorted(asked - set(self.estimates)):
            able = ", ".join(self.estimates)
            return f"it estimates {able} only, and was asked for {', '.join(beyond)}"
        if self.aligned and not len(self.given(problem).aligned.time):
            return (
                "it needs common instants, and no sensor's track can be interpolated "
                "to another's plots; use ml, or a larger --max-gap"
            )
        return None
