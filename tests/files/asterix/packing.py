"""Simulated records, laid out by libasterix's specifications and not by our reader's table."""

import struct

from asterix import base, generated

from boresight.files import Request, Source
from boresight.files.readers import read_table

PLOT_001, TRACK_001 = generated.Cat_001_1_4.cv_uap.cv_uaps.values()
SPECS = {
    1: PLOT_001,
    2: generated.Cat_002_1_2.cv_record,
    21: generated.Cat_021_2_7.cv_record,
    34: generated.Cat_034_1_29.cv_record,
    48: generated.Cat_048_1_32.cv_record,
}
RADARS = {(20, sic): f"r{sic}" for sic in range(1, 10)}


def table(data, role="measurements", name="recording", **request):
    return read_table(Source(name, data), Request(role, **{"radars": RADARS} | request))


def seconds(found):
    return (found.frame.to_series().dt.total_nanoseconds().to_numpy() / 1e9).tolist()


def block(category, *records):
    body = b"".join(records)
    return struct.pack(">BH", category, len(body) + 3) + body


def record(spec, items, random=None):
    """items: by name, a number, a list, bytes, or a dict of parts. Other parts are 0, or random."""
    listed = [getattr(item, "cv_non_spare", None) for item in spec.cv_items_list]
    bits = _listed(listed, {k: v for k, v in items.items() if v is not None}, random)
    return int(bits, 2).to_bytes(len(bits) // 8)


def _listed(specs, given, random):
    flags = "".join(str(int(bool(spec) and spec.cv_name in given)) for spec in specs)
    flags = flags.rstrip("0") or "0"
    present = [spec for spec in specs if spec and spec.cv_name in given]
    head = _chained([flags[at : at + 7].ljust(7, "0") for at in range(0, len(flags), 7)])
    return head + "".join(_named(spec, given[spec.cv_name], random) for spec in present)


def _chained(groups):
    return "1".join(groups) + "0"


def _named(spec, value, random):
    rule = spec.cv_rule
    return _bits(getattr(rule, "cv_variation", None) or rule.cv_default_variation, value, random)


def _parts(parts, given, random):
    return "".join(
        "0" * part.cv_bit_size
        if issubclass(part, base.Spare)
        else _named(part.cv_non_spare, given.get(part.cv_non_spare.cv_name, {}), random)
        for part, _ in filter(None, parts)
    )


def _bits(form, value, random):
    if issubclass(form, base.Element):
        size = form.cv_bit_size
        number = value if value != {} else random.getrandbits(size) if random else 0
        return format(round(number) % 2**size, f"0{size}b")
    if issubclass(form, base.Group):
        return _parts(form.cv_items_list, value, random)
    if issubclass(form, base.Extended):
        groups = form.cv_items_list
        needed = [
            n
            for n, group in enumerate(groups, 1)
            for part, _ in filter(None, group)
            if issubclass(part, base.Item) and part.cv_non_spare.cv_name in value
        ]
        count = max([*needed, random.randint(1, len(groups)) if random else 1])
        bits = "1".join(_parts(group, value, random) for group in groups[:count])
        return bits + "0" * (groups[count - 1][-1] is None)
    if issubclass(form, base.Repetitive):
        entries = [
            _bits(form.cv_variation, v, random) for v in value or [{}] * random.randint(1, 3)
        ]
        return f"{len(entries):08b}" + "".join(entries) if form.cv_rep_bytes else _chained(entries)
    if issubclass(form, base.Explicit):
        body = value or random.randbytes(random.randint(0, 5))
        return "".join(f"{byte:08b}" for byte in bytes([len(body) + 1]) + body)
    chosen = {s.cv_name: {} for s in form.cv_items_list if s and random and random.random() < 0.5}
    return _listed(form.cv_items_list, chosen | value, random)


def _source(sic):
    return {"010": {"SAC": 20, "SIC": sic}}


def _sighting(code, turns, per_nm):
    return {"040": {"RHO": 50 * per_nm, "THETA": turns * 2**16}, "070": {"MODE3A": code}}


def _with(items, changes):
    """Keywords such as `i020` stand for items."""
    return items | {key.removeprefix("i"): value for key, value in changes.items()}


def plot048(time, code=0o123, sic=1, turns=0.25, **changes):
    items = _source(sic) | _sighting(code, turns, 256)
    items |= {"140": time * 128, "020": {"TYP": 2}, "090": {"FL": 1400}}
    return record(SPECS[48], _with(items, changes))


def plot001(time, code=0o123, sic=2, turns=0.25, spec=PLOT_001, **changes):
    items = (
        _source(sic) | _sighting(code, turns, 128) | {"020": {"SSRPSR": 2}, "090": {"HGT": 1400}}
    )
    items["141"] = None if time is None else time % 86_400 % 512 * 128
    return record(spec, _with(items, changes))


def service(time, sic=2, sector=None, category=2, **changes):
    """The north marker, or the message that the antenna is at `sector` turns."""
    items = _source(sic) | {"000": 1, "030": time % 86_400 * 128}
    items |= {} if sector is None else {"000": 2, "020": sector % 1 * 256}
    return block(category, record(SPECS[category], _with(items, changes)))


def report021(time, address=0xABCDEF, **changes):
    items = _source(9) | {"040": {}, "071": time * 128, "080": address, "140": 1600}
    items["131"] = {"LAT": 40.5 / 180 * 2**30, "LON": -3.25 / 180 * 2**30}
    return record(SPECS[21], _with(items, changes))
