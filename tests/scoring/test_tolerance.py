import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import world


def turned(*yaws):
    """Sensors that are true but for these yaws."""
    return world(rotations=Rotation.from_euler("z", np.array(yaws)[:, None], degrees=True))


def test_each_sensor_is_judged_with_its_interval():
    result = boresight.solve(turned(0, -2, 1, 0).problem(), tolerance_deg=1)
    assert result.tolerance.outcome == "outside"
    assert list(result.tolerance.sensors.values()) == ["within", "outside", "cannot_tell", "within"]
    yaw, sigma = -result.sensor("s2").misalignment_deg[0], result.sensor("s2").sigma_deg[0]
    outcomes = [
        boresight.with_tolerance(result, yaw + k * sigma).tolerance.outcome
        for k in (-2, -1.9, 1.9, 2)
    ]
    assert outcomes == ["outside", "cannot_tell", "cannot_tell", "within"]


def test_a_fixed_sensor_and_angles_that_were_not_asked_for_do_not_count():
    result = boresight.solve(
        turned(0, 0.1, 0, 0).problem(), fix="s1", estimate="yaw", tolerance_deg=1
    )
    assert (result.tolerance.outcome, result.tolerance.sensors["s1"]) == ("within", "held")


def test_what_is_not_known_is_never_within():
    problem = turned(0, 0, 0, 0).problem()
    for result in (
        boresight.solve(world(kinds="33").problem()),
        boresight.solve(problem, "als", max_iterations=1),
        boresight.solve(problem, "als", estimate="position"),
        boresight.solve(problem, estimate="range_offset"),
    ):
        assert boresight.with_tolerance(result, 90).tolerance.outcome == "cannot_tell"


def test_the_exit_status_follows_the_tolerance_that_the_command_was_given(cli, tmp_path):
    files = turned(0, 2, 0, 0).write(tmp_path / "night")
    assert "Outside the tolerance of ±1°: s2." in cli(
        "calibrate", *files, "--tolerance-deg", 1, status=3
    )
    assert cli("show", "night", "--json")["tolerance"]["sensors"]["s2"] == "outside"
    assert "Within the tolerance of ±3°" in cli("show", "night", "--tolerance-deg", 3)
    assert ",outside" in cli("show", "night", "--csv", "--tolerance-deg", 1, status=3)
    assert cli("solve", "night", "--tolerance-deg", 2, "--json", status=3)["run"] == 2
    cli(
        "solve",
        "night",
        "--solver",
        "als",
        "-o",
        "max_iterations=1",
        "--tolerance-deg",
        3,
        status=1,
    )


@pytest.mark.parametrize("bad", [0, -1, float("nan"), float("inf")])
def test_a_tolerance_must_be_positive(cli, bad):
    assert "positive" in cli("solve", "absent", "--tolerance-deg", bad, status=2)
    with pytest.raises(boresight.InputError, match="positive"):
        boresight.solve(world().problem(), tolerance_deg=bad)
