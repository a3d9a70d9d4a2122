"""Full times for CAT001 plots, and recordings of several days."""

import io

import numpy as np
import pytest

import boresight
from tests.files.asterix.packing import block, plot001, plot048, seconds, service, table
from tests.files.asterix.test_campaigns import RADARS


def in_order(events):
    return b"".join(data for _, data in sorted(events, key=lambda event: event[0]))


def off_by(found, true):
    return np.abs((np.array(seconds(found)) - true + 43_200) % 86_400 - 43_200).max()


@pytest.mark.parametrize("sectors", [32, 1])
@pytest.mark.parametrize("start", [40_000, 86_390])
def test_plots_without_a_time_take_it_from_the_antenna(sectors, start):
    period, dice = 4.8, np.random.default_rng(0)
    marks = np.arange(6 * sectors + 1) / sectors
    events = [
        (turn, service(start + period * turn, sector=turn if sectors > 1 else None))
        for turn in marks
    ]
    turns = np.sort(dice.integers(0, 6, 40) + dice.uniform(0.15, 0.8, 40))
    late = 0.04  # of a turn: a plot is sent after the beam has left it
    events += [(turn + late, block(1, plot001(None, turns=turn % 1))) for turn in turns]
    found = table(in_order(events))
    assert off_by(found, start + period * turns) < 0.01
    assert "40 plots of r2 are timed by its antenna's messages" in found.notes


def test_a_late_plot_at_north_is_never_a_whole_turn_out():
    events = [(turn, service(100 + 4 * turn)) for turn in range(6)]
    turns = np.array([1.5, 2.99, 3.01])
    events += [(turn + 0.03, block(1, plot001(None, turns=turn % 1))) for turn in turns]
    found = table(in_order(events))
    assert all(np.abs(100 + 4 * turns - time).min() < 0.01 for time in seconds(found))
    assert len(found.frame) + found.dropped.get("CAT001 plots whose time is in doubt", 0) == 3


@pytest.mark.parametrize("start", [1000, 86_000])
def test_a_short_time_is_counted_on_from_a_clock_of_long_before(start):
    times = start + np.arange(0, 2000, 50)
    data = service(start) + b"".join(block(1, plot001(time)) for time in times)
    assert off_by(table(data), times) == 0


def lent(offsets, times):
    """r2 sends no full time. The other radars' clocks are out by `offsets`."""
    events = [(time, block(1, plot001(time))) for time in times]
    for sic, offset in enumerate(offsets, 3):
        events += [(t + 1, block(48, plot048(t + 1 + offset, sic=sic))) for t in times]
    return table(in_order(events))


@pytest.mark.parametrize("offsets", [[0], [0, 300], [3600, 0], [-400, 0, 0]])
def test_a_clock_is_borrowed_only_from_radars_that_show_the_same_moment(offsets):
    times = np.arange(50_000, 50_200, 5)
    found = lent(offsets, times)
    assert np.array(seconds(found))[found.frame["sensor"] == "r2"].tolist() == times.tolist()


@pytest.mark.parametrize("offsets", [[300], [3600], [0, 512]])
def test_without_a_clock_to_trust_plots_are_counted_and_not_guessed(offsets):
    found = lent(offsets, np.arange(50_000, 50_200, 5))
    assert "r2" not in found.frame["sensor"]
    assert found.dropped["CAT001 plots whose time is in doubt"] == 40
    assert "record its CAT002 messages" in " ".join(found.notes)


def test_files_joined_end_to_end_do_not_lend_each_other_a_clock():
    first = b"".join(block(48, plot048(time)) for time in range(9000, 10_000, 20))
    second = b"".join(block(1, plot001(time)) for time in range(9000, 10_000, 20))
    found = table(first + second)
    ours = np.array(seconds(found))[found.frame["sensor"] == "r2"]
    assert set(ours) <= set(range(9000, 10_000, 20))


@pytest.mark.parametrize("hours", [20, 25, 60])
def test_days_are_not_folded_onto_one(hours):
    times = 70_000 + np.arange(0, 3600 * hours, 600)
    data = b"".join(
        block(48, plot048(time % 86_400)) + service(time) + block(1, plot001(time + 1))
        for time in times
    )
    plots = boresight.read_campaign(io.StringIO(RADARS), io.BytesIO(data)).measurements
    assert plots["time_s"].to_list() == np.column_stack([times, times + 1]).ravel().tolist()


def test_a_clock_that_strays_for_a_moment_starts_no_new_day():
    times = list(range(50_000, 50_600, 4))
    times[70] = 3
    assert seconds(table(b"".join(block(48, plot048(time)) for time in times))) == times
