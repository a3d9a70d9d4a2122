"""Every declared derivative against a finite difference. A new declaration is covered as it is."""

from dataclasses import replace

import numpy as np
import pymap3d
import pytest
from scipy.spatial.transform import Rotation

import boresight
from boresight.core import BLOCKS, Model, Noise, Setup
from boresight.declared.channels import CHANNELS
from boresight.declared.sight import Globe, Pose, height, look

FLAT = Globe(False, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
ROUND = Globe(True, (0.0, 0.0, 0.0), (0.0, 0.0, 1.0))  # the world's axes are then the Earth's own
SITE = np.array(pymap3d.geodetic2ecef(48, 11, 500))


def sight(globe, positions):
    axes = Rotation.random(random_state=1).as_matrix()
    pose = Pose(SITE, axes, np.eye(3), axes, SITE / np.linalg.norm(SITE))
    return look(globe, pose, positions, (0.0, 0.0, 0.0), 0.0)


@pytest.mark.parametrize("globe", [FLAT, ROUND], ids=["flat", "round"])
@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: channel.name)
def test_a_channels_gradient(channel, globe):
    positions = SITE[:, None] + np.random.default_rng(0).normal(0, 1e4, (3, 50))
    numerical = [
        channel.reading(sight(globe, positions + step))
        - channel.reading(sight(globe, positions - step))
        for step in np.eye(3)[..., None] / 2
    ]
    claimed = [np.broadcast_to(own, 50) for own in channel.gradient(sight(globe, positions))]
    error = np.linalg.norm(np.subtract(claimed, numerical), axis=0)
    assert (error < 1e-6 * np.linalg.norm(numerical, axis=0)).all()


def test_height_is_that_of_wgs84():
    places = np.random.default_rng(0).uniform([-90, -180, -400], [90, 180, 1e5], (200, 3)).T
    assert height(sight(ROUND, pymap3d.geodetic2ecef(*places)))[0] == pytest.approx(
        places[2], abs=1e-3
    )


@pytest.fixture(scope="module")
def mixed():
    """Every kind of source on a round Earth and on its own clock. The second sensor is a camera."""
    fields = {"kinds": "3d,2d,altitude", "periods": "4,5,6,8", "origin": "60,20", "targets": 2}
    drawn = boresight.simulate(boresight.Scenario(**fields, reference_sigma_m=3, seed=3))
    plots = drawn.problem.plots
    ahead = np.cos(plots.values[:, 1]) * np.cos(plots.values[:, 2]) > 0.4
    problem = replace(drawn.problem, plots=plots.take((plots.sensor != 1) | ahead))
    return problem, drawn.calibration


@pytest.mark.parametrize("words", [*(block.name for block in BLOCKS), "yaw,roll", "pitch,roll"])
def test_a_blocks_slopes_give_the_gradient_of_the_cost(words, mixed):
    """The tracks are refitted for each cost, so this checks their elimination too."""
    problem, truth = mixed
    model = Model.of(problem.with_settings(estimate=words))
    unknowns = model.unknowns
    assert len(unknowns), "give `mixed` a source that this block bears on"
    if "," in words:  # the angle that is held is zero
        angles = Rotation.from_matrix(truth.rotation).as_euler("ZYX") * unknowns.free["rotation"]
        truth = truth.but(rotation=Rotation.from_euler("ZYX", angles).as_matrix())
    start = Setup(model, truth, Noise.first(model.network), unknowns, robust=False).fit()
    sigma = np.diag(start.normal.matrix) ** -0.5
    here = start.again(calibration=unknowns.moved(truth, 10 * sigma)).again().again()
    for step, claimed in zip(np.diag(sigma), here.normal.gradient * sigma, strict=True):
        behind, ahead = (
            here.again(calibration=unknowns.moved(here.calibration, way * step)).again()
            for way in (-1, 1)
        )
        assert (behind.cost - ahead.cost) / 4 == pytest.approx(claimed, rel=0.01, abs=0.02)
        if "," not in words:  # or the residuals are too large for Gauss-Newton's curvature
            assert (behind.cost + ahead.cost) / 2 - here.cost == pytest.approx(1, rel=0.1)
