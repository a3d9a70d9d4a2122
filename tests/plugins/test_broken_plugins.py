import numpy as np
import pytest

import boresight
from boresight.hooks import plugins
from boresight.solver import Solution, Solver
from tests.world import world


@pytest.mark.parametrize(
    ("solve", "reason"),
    [
        (lambda problem, _: 1 / 0, "ZeroDivisionError"),
        (lambda problem, _: exit(3), "SystemExit"),
        (lambda problem, _: None, "not a Solution"),
        (lambda problem, _: Solution(np.eye(3)), "shape"),
        (lambda problem, _: Solution(np.full((4, 3, 3), np.nan)), "NaN"),
        (lambda problem, _: Solution(np.tile(np.diag([1, 1, -1]), (4, 1, 1))), "reflection"),
        (lambda problem, _: Solution(problem.truth), "shape"),
        (lambda problem, _: problem.plots.values.fill(0), "read-only"),
    ],
)
def test_a_broken_solver_is_a_failed_row_and_the_others_run(register, solve, reason):
    register(boresight_solvers=lambda: [Solver("bad", "1", "", solve)])
    bad, good = boresight.compare(world().problem(), ["bad", "als"])
    assert (bad.status, good.status) == ("failed", "converged")
    assert reason in bad.reason


def test_a_plugin_that_cannot_be_imported_is_a_failed_row(monkeypatch, cli, files):
    monkeypatch.setenv("BORESIGHT_PLUGINS", "ghost=no_such_module")
    plugins.cache_clear()
    try:
        cli("import", "c", *files)
        ghost, ml = cli("compare", "c", "--solver", "ghost", "--solver", "ml", "--json")
        assert "no_such_module" in cli("solve", "c", "--solver", "ghost", status=1)
    finally:
        plugins.cache_clear()
    assert (ghost["status"], ml["status"]) == ("failed", "converged")


def test_what_a_plugin_prints_stays_out_of_the_json_and_its_result_outlives_it(
    register, cli, files
):
    def solve(problem, _):
        print("chatter")
        return Solution(np.tile(np.eye(3), (4, 1, 1)))

    register(boresight_solvers=lambda: [Solver("idle", "7", "", solve)])
    made = cli("calibrate", *files, "--name", "c", "--solver", "idle", "--json")
    plugins.cache_clear()
    assert cli("show", "c", "--json") == made
    assert "idle" in cli("report", "c", "--output", "r.html")


def test_a_solver_is_skipped_for_what_it_does_not_estimate():
    result = boresight.solve(world().problem(), "als", estimate="yaw,range_offset")
    assert (result.status, result.sensors) == ("skipped", [])
    assert "range_offset" in result.reason


@pytest.mark.parametrize("options", [{"max_iterations": 0}, {"pair_order": "x"}, {"tolerence": 1}])
def test_options_are_checked_before_any_work(options):
    with pytest.raises(boresight.InputError, match=next(iter(options))):
        boresight.solve(world().problem(), "als", **options)
