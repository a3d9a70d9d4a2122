from pathlib import Path

import polars as pl
import pytest

from boresight import Scenario
from boresight.batch.tasks import Workers
from boresight.study.experiments import one_draw, run_experiments
from tests.manual import quoted


@pytest.mark.long
def test_the_quick_study_is_complete_and_the_same_with_any_number_of_jobs(cli):
    printed = cli(*quoted("study.md"), "--quick", "--runs", 1, "--solver", "als", "--solver", "ml")
    assert "10 samples" in printed
    for name in ("sensors", "iterations", "samples", "noise", "mixed", "line", "pair_order"):
        assert len(pl.read_csv(f"results/{name}.csv")) and list(
            Path("results").glob(f"{name}_*.png")
        )
    assert Path("results/study.html").read_text().count("<img") == 20
    draws = pl.read_csv("results/draws.csv")
    assert draws["status"].unique().to_list() == ["converged"]
    assert 0.5 < (draws["error_mrad"] / draws["bound_mrad"]).median() < 1.6
    alone = run_experiments(["ml"], runs=1, seed=0, quick=True, workers=Workers())
    assert alone["error_mrad"].equals(draws.filter(solver="ml")["error_mrad"])


def test_the_sweep_is_measured_against_the_certified_optimum():
    sweep, optimum = one_draw(Scenario(), ["als", "riemannian"])
    assert optimum["certified"] and sweep["certified"] is None
    apart, errors = sweep["from_optimum_mrad"], (sweep["error_mrad"], optimum["error_mrad"])
    assert abs(errors[0] - errors[1]) < apart < sum(errors)
