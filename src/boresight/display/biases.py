"""Tables of the blocks beyond the angles, derived from their declarations."""

from itertools import chain, repeat
from typing import Any

from ..declared.blocks import BIASES, Block
from ..result import Result
from .listing import Listing, with_sigmas

_WIDEST = 4  # columns of values that fit a terminal
_ON_BOARD = ("forward position (m)", "right position (m)", "down position (m)")


def biases(result: Result) -> list[Listing]:
    """Those of each sensor, of each target, and of the network, that are `evident`."""
    tables: list[dict[str, list[str]]] = [{}]
    shared: dict[str, list[str]] = {"of the network": [], "value": []}
    others = []
    for block in BIASES:
        if result.evident is not None and block.name not in result.evident:
            continue
        if block.owner == "sensor":
            found = _cells(block, [pair(sensor, block) for sensor in result.sensors])
            if block.name == "position" and all(sensor.platform for sensor in result.sensors):
                found = dict(zip(_ON_BOARD, found.values(), strict=False))
            if len(tables[-1]) + len(found) > _WIDEST:
                tables.append({})
            tables[-1] |= found
        elif block.owner == "network":
            for label, (cell,) in _cells(block, [pair(result, block)]).items():
                shared["of the network"].append(label)
                shared["value"].append(cell)
        elif (own := pair(result, block))[0]:
            found = _cells(block, [(value, own[1][name]) for name, value in own[0].items()])
            others.append({"target": list(own[0]), **found})
    names = {"sensor": [sensor.name for sensor in result.sensors]}
    columns = (
        [names | table for table in tables if table] + others + [shared] * bool(shared["value"])
    )
    titles = chain(["Other biases, ± one sigma"], repeat("Other biases, continued"))
    return list(map(Listing.of, titles, columns))


def estimated(result: Result) -> tuple[list[Block], list[Block]]:
    """The blocks that have values: those that are `evident`, and those that were only weighed."""
    blocks = [
        block
        for block in BIASES
        for owners in [result.sensors if block.owner == "sensor" else [result]]
        if any(pair(owner, block)[0] is not None for owner in owners)
    ]
    evident = [b for b in blocks if result.evident is None or b.name in result.evident]
    return evident, [block for block in blocks if block not in evident]


def in_words(blocks: list[Block]) -> str:
    """Their names."""
    return ", ".join(block.name.replace("_", " ") for block in blocks)


def pair(record: Any, block: Block) -> tuple[Any, Any]:
    """A block's value in a result or in one of its sensors, and its sigma."""
    return getattr(record, block.key), getattr(record, f"sigma_{block.key}")


def _cells(block: Block, pairs: list[tuple[Any, Any]]) -> dict[str, list[str]]:
    """A column for each part, with a row for each owner; none if no owner has a value."""
    if all(value is None for value, _ in pairs):
        return {}
    columns = {}
    for k, part in enumerate(block.parts):
        values, sigmas = (
            [own if own is None or block.size == 1 else own[k] for own in column]
            for column in zip(*pairs, strict=True)
        )
        label = part + f" ({block.unit})" * bool(block.unit)
        columns[label] = with_sigmas(values, sigmas, ["± ?"] * len(pairs))
    return columns
