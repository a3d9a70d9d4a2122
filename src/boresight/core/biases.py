"""What the blocks add to readings, worked out in numpy from the same declarations as the kernel."""

from typing import Any

import numpy as np

from ..declared.blocks import BLOCKS
from ..declared.channels import CHANNELS
from ..declared.sight import Pose, look
from ..geometry import Array
from .calibration import Calibration
from .network import Network
from .poses import of_plots


def added(network: Network, calibration: Calibration, vectors: Array) -> Array:
    """(N, channels): the bias of each plot's readings, if its target lies at `vectors` from its
    sensor, in the sensor's axes."""
    biases, plots = np.zeros((len(vectors), len(CHANNELS))), network.problem.plots
    poses = network.poses(calibration)
    for s in range(network.sensors):
        own = np.flatnonzero(plots.sensor == s)
        moving = network.problem.sensors.moving[s]
        each = of_plots(network.problem, calibration, poses, own) if moving else poses[[s]]
        rows: Any = np.moveaxis(each, 0, -1)
        pose = Pose(rows[0], rows[1:4], rows[4:7], rows[7:10], rows[10])
        position = tuple((each[:, 0] + (vectors[own, None] @ each[:, 1:4])[:, 0]).T)
        seen = look(network.globe, pose, position, (0.0, 0.0, 0.0), 0.0)
        for index, slot in np.argwhere(network.touched[:, s]):
            block, channel = BLOCKS[index], network.channel[s, slot]
            if block.acts_on != "reading" or (values := calibration[block.name]) is None:
                continue
            owner = plots.target[own] if block.owner == "target" else s * (block.owner == "sensor")
            slopes = block.slopes(seen, CHANNELS[channel].gradient(seen))
            biases[own, channel] += sum(map(np.multiply, slopes, values[owner].T))
    return biases
