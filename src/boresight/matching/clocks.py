"""Which of the fitted clock errors are real."""

from dataclasses import replace

import numpy as np

from ..geometry import Array
from .chance import NOISELESS, SAME_TURN
from .comparison import LOOSEST
from .network import Matches, Network
from .pairs import NEARLY_RIGHT

WORSE = 1.5  # times the misfit, at which the stated times, or steady clocks, do not fit
SIGNIFICANT = 5.0  # formal sigmas, which are hopeful


def simplest(network: Network, matched: list[Matches]) -> Network:
    """The network with the stated times if those fit about as well; else with what is real.

    Clocks that are all nearly right are left to the solver, which weighs the plots properly.
    """
    zero = np.zeros(len(network.group))
    if all(
        np.abs(network.true_time(s, source.time) - source.time).max() < NEARLY_RIGHT * source.stride
        for s, source in network.sources.items()
    ):
        return replace(network, offset=zero, drift=zero)
    free = np.zeros((len(zero), 2), bool)
    stated = replace(network, offset=zero, drift=zero).fitted(matched, free)
    enough = WORSE * np.maximum(_misfits(network, matched), NOISELESS)
    # Where the turns are left open, as by one straight track, a clock stands in for any error.
    loose = network.sigma[network.tied, :3].max() > SAME_TURN
    if (_misfits(stated, matched) <= np.maximum(enough, loose * LOOSEST)).all():
        return stated
    free = np.abs(np.c_[network.offset, network.drift]) > SIGNIFICANT * network.sigma[:, 3:]
    if not free.any():
        return stated
    free[:, 0] |= free[:, 1]
    kept = replace(network, offset=network.offset * free[:, 0], drift=network.drift * free[:, 1])
    kept = kept.fitted(matched, free)
    steady = replace(kept, drift=zero).fitted(matched, free & [True, False])
    return next((n for n in (steady, kept) if (_misfits(n, matched) <= enough).all()), network)


def _misfits(network: Network, matched: list[Matches]) -> Array:
    """The mean misfit of each source's matches."""
    total, count = np.zeros((2, len(network.group)))
    for matches in matched:
        misfit = np.minimum(network.agreement(matches).misfit, LOOSEST**2)
        total[[matches.a, matches.b]] += misfit.sum()
        count[[matches.a, matches.b]] += len(misfit)
    return total / np.maximum(count, 1)
