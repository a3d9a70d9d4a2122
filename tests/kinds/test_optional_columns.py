"""What the tables may leave out, and the readings that are not angles."""

import pytest

import boresight
from tests.world import world


def test_plots_without_names_are_read_and_stored_and_share_the_empty_name():
    sensors, plots = world().tables()
    store = boresight.Store()
    store.add("c", boresight.read_campaign(sensors, plots.drop("target")))
    assert store.campaign("c").measurements["target"].null_count() == len(plots)
    assert store.problem("c").targets == ("",)
    assert store.summary("c")["targets"] == 0


def test_a_site_sigma_is_positive():
    sensors, plots = world().tables()
    with pytest.raises(boresight.InputError, match="sigma_site_m must be positive"):
        boresight.read(sensors.with_columns(sigma_site_m=0), plots)
