"""How the time and the memory of `boresight.solve` grow."""

from functools import partial
from pathlib import Path

from .measuring import alone, in_turns, verdict
from .problems import COMMON, ONE_FAST, OWN_CLOCKS, Fields, ours, problem_of


def solve_once(fields: Fields) -> None:
    """For its peak of memory."""
    ours(problem_of(fields))


def run(_: Path) -> None:
    """Time for each plot, so that problems of nearly the same size compare."""
    print("Scaling of ml")
    crowd = {"points": 16_000, "seen_by": 5}
    spoilt = OWN_CLOCKS | {"outliers": ONE_FAST["outliers"]}
    for name, base, changed, factor, most in (
        ("ten times the instants", COMMON, {"points": 100_000}, 10, 12),
        ("ten times the aircraft on own clocks", OWN_CLOCKS, {"targets": 400}, 10, 12),
        ("one 50 Hz sensor, 10% outliers; for each plot", OWN_CLOCKS, ONE_FAST, 1, 2),
        ("the same over slow sensors with such outliers", spoilt, ONE_FAST, 1, 1.2),
        (
            "100 sensors in place of 10, 80,000 plots",
            crowd | {"sensors": 10},
            {"sensors": 100},
            1,
            None,
        ),
    ):
        problems = problem_of(base), problem_of(base | changed)
        small, large = (own[0] for own in in_turns(5, *(partial(ours, p) for p in problems)))
        plots = len(problems[1].plots) / len(problems[0].plots)
        verdict(f"{name}, time", large / small * factor / plots, most=most)
    for name, fields in (
        ("at common instants", COMMON | {"points": 125_000}),
        ("on own clocks", OWN_CLOCKS | {"targets": 400}),
    ):
        verdict(f"a million plots {name}, peak MB", alone(solve_once, fields)[1], most=1000)
