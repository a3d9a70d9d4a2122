"""Which parameters are estimated, as one vector."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property

import numpy as np

from ..declared.blocks import ANGLES, AUTO, BIASES, BLOCKS, BY_NAME, Block, Scales
from ..geometry import Array, from_euler, from_rotvec, to_euler, to_rotvec
from .calibration import Calibration
from .network import INDEX, Network

_MOST_WEIGHED = 700  # unknowns; the time that averaging takes goes with their cube
_SIZES = np.array([block.size for block in BLOCKS])
_FIRST_PART = _SIZES.cumsum() - _SIZES


class Unknowns:
    """The parameters that `words` of `--estimate` ask for: block by block, owner by owner.

    asked: for each block in play, (owners, parts): what was asked for and applies.
    block, owner, part: of each unknown, which is what was asked for and is not held, by `fix` or
        as the `datum` clock. address: its place in `Network.values`.

    With all three angles free, a step turns a sensor about its own z, y and x. With fewer, it
    adds to yaw, pitch or roll, so that the others stay exactly zero.
    """

    def __init__(self, network: Network, words: Collection[str]) -> None:
        self.network, self.words, problem = network, tuple(words), network.problem
        self.asked = {b.name: own for b in BLOCKS if (own := self._asked(b)) is not None}
        self.datum: int | None = None
        self.has_clocks = any(BY_NAME[name].acts_on == "clock" for name in self.asked)
        anchored = problem.used_reference is not None or problem.platforms is not None
        if self.has_clocks and not anchored and not problem.fixed.any():
            self.datum = int(
                problem.timeline.source[problem.tracks.member].min(initial=network.sensors - 1)
            )
        self.free: dict[str, Array] = {}
        chosen, movable = np.zeros(network.starts[-1], bool), ~problem.fixed[:, None]
        for name, asked in self.asked.items():
            block, start = BY_NAME[name], network.starts[INDEX[name]]
            self.free[name] = free = asked & movable if block.owner == "sensor" else asked
            if block.acts_on == "clock" and self.datum is not None:
                free[self.datum] = False
            chosen[start : start + free.size] = free.ravel()
        self.address = chosen.nonzero()[0]
        self.block = network.starts.searchsorted(self.address, "right") - 1
        self.owner, self.part = divmod(
            self.address - network.starts[self.block], _SIZES[self.block]
        )
        self.scale = self._each(block.huge for block in BLOCKS)
        self.is_angle = self.block == 0
        count = self.free["rotation"].sum(axis=1)
        self._by_euler = (count % 3).nonzero()[0]

    def _asked(self, block: Block) -> Array | None:
        network, words = self.network, self.words
        if block.name == "rotation":
            implied = ("rotation" in words or AUTO in words) & (
                network.has("elevation")[:, None] | [True, False, False]
            )
            return (implied | [angle in words for angle in ANGLES]) & network.has("azimuth")[
                :, None
            ]
        if block.name == "position":
            sensors = network.problem.sensors
            wanted = (sensors.site_sigmas > 0) | sensors.unsurveyed | (block.name in words)
            return wanted[:, None] & network.placeable if wanted.any() else None
        if block.name not in words:
            return None
        bears = network.bears[INDEX[block.name]]
        if block.acts_on == "clock" and network.problem.platforms and network.problem.still.all():
            bears = bears[: network.sensors] & network.problem.sensors.moving
        if not bears.any():
            return None
        if block.owner == "sensor":
            return bears[: network.sensors, None].repeat(block.size, axis=1)
        return np.ones((network.owners(block), block.size), bool)

    def __len__(self) -> int:
        return len(self.address)

    @property
    def weighed(self) -> "Unknowns":
        """With `auto`, these and every further block that applies; else these themselves."""
        return self._more or self  # kept, they would be a cycle that holds the whole problem

    @cached_property
    def _more(self) -> "Unknowns | None":
        words = self._weighing[0]
        more = Unknowns(self.network, (*self.words, *words)) if words else self
        return more if len(more) > len(self) else None

    @property
    def unweighed(self) -> list[str]:
        """The blocks that `auto` leaves out, because they have too many values."""
        return self._weighing[1]

    @cached_property
    def _weighing(self) -> tuple[list[str], list[str]]:
        if AUTO not in self.words:
            return [], []
        network, room = self.network, _MOST_WEIGHED
        taken: list[str] = []
        left: list[str] = []
        applies = {block: own.any() for block, own in zip(BLOCKS, network.bears, strict=True)}
        # One site's error is the reference's offset over again; a lever arm's is not.
        applies[BY_NAME["position"]] &= network.sensors > 1 or network.problem.platforms is not None
        for block in sorted(BIASES, key=lambda block: block.owner != "network"):
            if block.name not in self.words and applies[block]:
                size = network.owners(block) * block.size
                (taken if size <= room else left).append(block.name)
                room -= size * (size <= room)
        return taken, left

    def holds(self, fewer: "Unknowns") -> Array:
        """Whether each of these unknowns is one of `fewer`."""
        found = np.zeros(len(self), bool)
        found[np.searchsorted(self.address, fewer.address)] = True
        return found

    def of(self, name: str) -> Array:
        """Whether each unknown belongs to the block with this name."""
        return self.block == INDEX[name]

    def label(self, index: int) -> str:
        """What an unknown is called, without its owner."""
        block, part = BLOCKS[self.block[index]], self.part[index]
        if block.name == "position" and self.network.problem.sensors.moving[self.owner[index]]:
            return f"lever arm {('forward', 'right', 'down')[part]}"
        return block.parts[part]

    @cached_property
    def sensor(self) -> Array:
        """Each unknown's sensor, or -1 for those of a target or of the network."""
        by_sensor = np.array([block.owner == "sensor" for block in BLOCKS])
        return np.where(by_sensor[self.block], self.owner, -1)

    @cached_property
    def typical(self) -> Array:
        """Each unknown's `Block.typical`."""
        return self._each(block.typical for block in BLOCKS)

    def _each(self, sizes: Iterable[Callable[[Scales], tuple[float, ...]]]) -> Array:
        """For each unknown, what the function of its block gives for its part."""
        parts = np.array([part for own in sizes for part in own(self.network.scales)])
        return parts[_FIRST_PART[self.block] + self.part]

    @cached_property
    def for_kernel(self) -> tuple[Array, Array]:
        """`State.unknown` and `State.asked`."""
        unknown = np.full(self.network.starts[-1], -1)
        unknown[self.address] = np.arange(len(self))
        return unknown, self.network.bits(np.bincount(self.block, minlength=len(BLOCKS)) > 0)

    @cached_property
    def prior(self) -> Array:
        """The inverse variance of each unknown's stated prior; zero for none."""
        sensors, prior = self.network.problem.sensors, np.zeros(len(self))
        for name, sigmas in (("rotation", sensors.prior_sigmas), ("position", sensors.site_sigmas)):
            if (stated := sigmas > 0).any():
                prior[self.of(name)] = np.where(stated, sigmas**-2.0, 0)[self.owner[self.of(name)]]
        return prior

    def table(self, name: str, vector: Array, fill: float = 0.0) -> Array:
        """One block's share of a vector of unknowns, as (owners, parts)."""
        table = np.full(self.free[name].shape, fill)
        table[self.free[name]] = vector[self.of(name)]
        return table

    def deviation(self, calibration: Calibration) -> Array:
        """How far each unknown is from its nominal value."""
        values, angles = self.network.values(calibration), to_rotvec(calibration.rotation)[:, ::-1]
        if len(few := self._by_euler):
            angles[few] = to_euler(calibration.rotation[few])
        values[: angles.size] = angles.ravel()
        return values[self.address]

    def biases(self, calibration: Calibration) -> dict[str, Array]:
        """The values of the blocks in play after the rotation, as for `Solution.biases`."""
        found = {name: calibration[name] for name in list(self.free)[1:]}
        return {n: np.zeros(self.free[n].shape) if own is None else own for n, own in found.items()}

    def moved(self, calibration: Calibration, step: Array) -> Calibration:
        """`calibration` after `step`."""
        turn = self.table("rotation", step)
        changed = {"rotation": calibration.rotation @ from_rotvec(turn[:, ::-1])}
        if len(few := self._by_euler):
            angles = to_euler(calibration.rotation[few]) + turn[few]
            changed["rotation"][few] = from_euler(angles * self.free["rotation"][few])
        for name in list(self.free)[1:]:
            before = calibration[name]
            changed[name] = self.table(name, step) + (0 if before is None else before)
        return calibration.but(**changed)

    def turns(self, calibration: Calibration) -> Array | None:
        """(S, 3, 3): a step's angles as turns about the sensor's z, y and x; None if the same."""
        if not len(few := self._by_euler):
            return None
        turns = np.tile(np.eye(3), (self.network.sensors, 1, 1))
        roll = to_euler(calibration.rotation[few])[:, 2]
        turns[few, :, 0] = calibration.rotation[few, 2, ::-1]
        turns[few, :2, 1] = np.column_stack([-np.sin(roll), np.cos(roll)])
        return turns
