import numpy as np
import pytest

import boresight
from boresight.model import Model
from boresight.model.measurement import Prediction

EVERYTHING = "range_offset,range_gain,time_offset,position"


@pytest.mark.parametrize("angles", ["rotation", "yaw,roll", "yaw,pitch,roll"])
def test_every_derivative_agrees_with_a_finite_difference(angles):
    fields = {"kinds": "3d,2d,altitude", "periods": "4,5,6,8", "origin": "60,20"}
    drawn = boresight.simulate(boresight.Scenario(**fields, reference_sigma_m=3, range_gain=0.01))
    model = Model(drawn.problem.with_settings(estimate=f"{angles},{EVERYTHING}"))
    unknowns, sigma = model.unknowns, np.nan_to_num(model.stated, nan=1)
    start = unknowns.moved(drawn.calibration, np.full(len(unknowns), 1e-3))
    tracks = model.fit(start, sigma).chunks[0].tracks

    def predict(step, moved=tracks):
        return Prediction(model.scenes(unknowns.moved(start, step), sigma)[0], moved)

    here = predict(np.zeros(len(unknowns)))
    chunk, white = here.scene.chunk, here.scene.whitening
    slopes = np.concatenate([block.slopes(here) for block in unknowns.blocks], axis=1)
    for step, sensor, column in zip(
        np.diag(1e-6 * unknowns.scales(1e4, 1)), unknowns.sensor, unknowns.column, strict=True
    ):
        numerical = (predict(-step).error - predict(step).error) / 2 * white
        claimed = slopes[:, column] * (chunk.source == sensor) * step.sum() * white
        assert np.abs(numerical - claimed).max() < 1e-5 * np.abs(claimed).max()
    by_track = here.scene.over_coefficients(here.slopes)
    for k, nudge in enumerate(0.1 * np.eye(len(tracks))[..., None]):
        numerical = (
            predict(0 * step, tracks - nudge).error - predict(0 * step, tracks + nudge).error
        ) / 0.2
        assert np.abs((numerical - by_track[:, k]) * white).max() < 1e-6
