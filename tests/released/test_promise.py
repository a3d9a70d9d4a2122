"""What was written against the first release keeps working.

`first_ml` is that release's `ml` plugin, byte for byte. It is never edited.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.released import first_ml
from tests.released.interface import interface
from tests.world import world


def test_every_released_name_attribute_argument_and_flag_is_still_there():
    released = Path(__file__).with_name("0.1.0.txt").read_text(encoding="utf-8").splitlines()
    now = set(interface())
    now |= {fact.replace("?)", ")") for fact in now}  # an argument may have gained a default
    assert [fact for fact in released if fact not in now] == []


@pytest.fixture
def stranger(register):
    register(boresight_solvers=lambda: [replace(*first_ml.boresight_solvers(), name="stranger")])
    return "stranger"


def test_the_released_ml_plugin_finds_any_orientation(stranger):
    w = world(0, "3332", rotations=Rotation.random(4, 0))
    result = boresight.solve(w.problem(), stranger)
    assert (result.status, result.verdict) == ("converged", "determined")
    assert result.error_mrad < 2.5 * w.bound_mrad()


def test_the_released_ml_plugin_finds_biases_and_outliers_on_own_clocks(stranger):
    w = world(0, periods=[4, 5, 6, 8])
    w.times[2] += 0.4
    w.values[1, :, 0] += 60
    w.values[0, 50:55, 1] += 0.3
    result = boresight.solve(w.problem(), stranger, estimate="rotation,range_offset,time_offset")
    assert np.abs(w.errors_deg(result) / [s.sigma_deg for s in result.sensors]).max() < 3.5
    assert [s.time_offset_s for s in result.sensors] == pytest.approx([0, 0, 0.4, 0], abs=0.08)
    assert [s.range_offset_m for s in result.sensors] == pytest.approx([0, 60, 0, 0], abs=15)
    assert result.sensors[0].observations.outliers >= 5


def test_the_released_ml_plugin_names_a_mistake(stranger):
    w = world(1, "333")
    result = boresight.solve(w.but(values=w.values * [1, -1, 1]).problem(), stranger)
    assert "counter-clockwise" in result.warnings[1]
