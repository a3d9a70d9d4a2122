"""What each record gives, and which are left out. libasterix is the independent reader."""

import random
from collections import Counter

import pytest
from asterix import base, generated

import boresight
from boresight.files.asterix.blocks import Blocks
from boresight.files.asterix.records import Records
from tests.files.asterix.packing import (
    PLOT_001,
    SPECS,
    TRACK_001,
    block,
    plot001,
    plot048,
    record,
    report021,
    seconds,
    service,
    table,
)

EDITIONS = [
    name for name in dir(generated) if name.startswith(("Cat_001", "Cat_002", "Cat_034", "Cat_048"))
] + [name for name in dir(generated) if name.startswith("Cat_021_2")]
READ = {
    1: "010 020 040 070 090 141 030 170",
    2: "010 000 020 030",
    21: "010 040 070 071 073 080 090 130 131 140 145",
    34: "010 000 020 030 120",
    48: "010 020 030 040 070 090 110 140 170 220",
}


def parse(spec, data):
    parsed, rest = spec.parse(base.ParsingMode.StrictParsing, base.Bits.from_bytes(data))
    assert not len(rest)
    return parsed.items_regular


def any_record(spec, dice, **fixed):
    items = {name: {} for name in spec.cv_items_dict if dice.random() < 0.5}
    return record(spec, items | {"010": {}} | fixed, dice)


@pytest.mark.parametrize("edition", EDITIONS)
def test_random_records_of_every_edition_split_as_libasterix_splits_them(edition):
    spec, dice, made = getattr(generated, edition), random.Random(edition), []
    category = spec.cv_category
    for count in range(30):
        form = [*spec.cv_uap.cv_uaps.values()][count % 2] if category == 1 else spec.cv_record
        data = any_record(form, dice, **{"020": {"TYP": count % 2}} if category == 1 else {})
        made.append((data, parse(form, data)))
    blocks = [block(category, *(data for data, _ in made[at : at + 3])) for at in range(0, 30, 3)]
    (batch,) = Blocks("simulated", b"".join(blocks), Counter())
    ours = Records(batch, category)
    assert len(ours) == len(made)
    for item in READ[category].split():
        theirs = [found[item].unparse().to_bytes() if item in found else b"" for _, found in made]
        assert ours.has(item).tolist() == list(map(bool, theirs))
        for half in (0, 4):
            words = [int.from_bytes(data.ljust(8, b"\0")[half : half + 4]) for data in theirs]
            assert ours.bits(item, 8 * half, 32).tolist() == words


def amount(items, item, part=None):
    found = items[item].variation
    return (found.get_item(part).variation if part else found).content.as_quantity()


def test_plots_have_the_values_that_libasterix_reads():
    dice, made = random.Random(0), []
    for count in range(60):
        category, spec = [(48, SPECS[48]), (1, PLOT_001), (1, TRACK_001)][count % 3]
        level = {"FL" if category == 48 else "HGT": dice.randint(0, 8191)}
        common = {"i040": {"RHO": dice.randint(1, 65534), "THETA": dice.getrandbits(16)}}
        common |= {"i090": level, "code": dice.getrandbits(12)}
        if category == 1:
            common |= {"spec": spec, "i020": {"TYP": spec is TRACK_001, "SSRPSR": 3}}
        data = (plot048 if category == 48 else plot001)(dice.uniform(100, 200), **common)
        made.append((block(category, data), parse(spec, data), *level))
    found = table(service(150) + b"".join(data for data, _, _ in made))
    assert seconds(found) == [amount(i, "140" if "140" in i else "141") for _, i, _ in made]
    assert found.frame.select("range_nm", "az_deg", "flight_level", "mode_a").rows() == [
        (
            amount(items, "040", "RHO"),
            amount(items, "040", "THETA"),
            amount(items, "090", level),
            items["070"].variation.get_item("MODE3A").variation.content.as_string(),
        )
        for _, items, level in made
    ]


def test_reports_have_the_values_that_libasterix_reads():
    dice, made, expected = random.Random(1), [], []
    for count in range(40):
        place, bits = [("130", 22), ("131", 29)][count % 2]
        clock, height = ["071", "073"][count // 2 % 2], ["140", "145"][count // 4 % 2]
        items = {"010": {}, "040": {}, "080": count + 1, clock: dice.randint(0, 2**22)}
        items[place] = {
            "LAT": dice.randint(-(2**bits), 2**bits),
            "LON": dice.randint(-(2**bits), 0),
        }
        items |= {height: dice.randint(-60, 6000), "070": {"MODE3A": 0o7654}}
        made.append(block(21, data := record(SPECS[21], items)))
        read = parse(SPECS[21], data)
        feet = amount(read, height) * (100 if height == "145" else 1)
        expected += [
            amount(read, clock),
            amount(read, place, "LAT"),
            amount(read, place, "LON"),
            feet,
        ]
    found = table(b"".join(made), "reference")
    rows = found.frame.select("lat_deg", "lon_deg", "height_ft").rows()
    ours = [v for time, row in zip(seconds(found), rows, strict=True) for v in (time % 86400, *row)]
    assert ours == pytest.approx(expected, rel=1e-12)
    assert set(found.aliases) == {"7654"}


@pytest.mark.parametrize(
    ("category", "changes", "cause"),
    [
        *((48, {"i020": {"TYP": 2, flag: 1}}, "test") for flag in ("SIM", "TST", "RAB")),
        *((1, {"i020": {"SSRPSR": 2, flag: 1}}, "test") for flag in ("SIM", "TST", "RAB")),
        (48, {"i020": {"TYP": 0}}, "without a detection"),
        (1, {"i020": {"SSRPSR": 0}}, "without a detection"),
        (48, {"i140": 0xFFFFFF}, "or a time"),
        (48, {"i030": [17, 1]}, "reflections"),
        (48, {"i030": [10]}, "reflections"),
        (48, {"i170": {"GHO": 1}}, "ghosts"),
        (1, {"i030": [2]}, "reflections"),
        (1, {"i020": {"TYP": 1, "SSRPSR": 2}, "i170": {"GHO": 1}, "spec": TRACK_001}, "ghosts"),
        (48, {"i020": {"TYP": 2, "ERR": 1}, "i040": {"RHO": 0xFFFF}}, "extended range"),
        (48, {"i090": {"G": 1, "FL": 1400}}, "flight level"),
        (1, {"i090": None}, "flight level"),
        *((21, {"i040": {flag: 1}}, "test") for flag in ("SIM", "TST", "RAB")),
        (21, {"i040": {"GBS": 1}}, "ground"),
        (21, {"i040": {"ATP": 2}}, "ground"),
        (21, {"i040": {"ATP": 1}}, "duplicate address"),
        *((21, {"i040": {flag: 1}}, "checks") for flag in ("CL", "CPR", "RCF", "LDPJ")),
        (21, {"i090": {"NUCRNACV": 7, "NUCPNIC": 0}}, "NUCp"),
        (21, {"i140": 0x7FFF, "i145": 1400}, "0x7FFF"),
        (21, {"i131": None}, "without a position"),
        (21, {"i080": None}, "without an address"),
    ],
)
def test_what_is_no_real_sighting_is_left_out_and_counted(category, changes, cause):
    make = {1: plot001, 21: report021, 48: plot048}[category]
    harmless = (
        {"i090": {"NUCPNIC": 1}} if category == 21 else {"i030": [64 if category == 1 else 17]}
    )
    data = service(10) + block(category, make(10, **changes), make(11, **harmless))
    found = table(data, "reference" if category == 21 else "measurements")
    assert seconds(found) == [11]
    assert [count for words, count in found.dropped.items() if cause in words] == [1]


def test_a_range_beyond_256_nm_comes_from_the_expansion():
    expansion = generated.Ref_048_1_13.cv_expansion.create(
        {"RPC": {"SCO": 9}, "ERR": round(300.5 * 256)}
    )
    far = {"i020": {"TYP": 2, "ERR": 1}, "i040": {"RHO": 0xFFFF}}
    plot = plot048(1, iRE=expansion.unparse().to_bytes(), **far)
    assert table(block(48, plot)).frame["range_nm"].to_list() == [300.5]


def test_a_measured_height_stands_in_for_a_missing_flight_level():
    plots = [plot048(1, i090=None, i110={"3DH": -8}), plot048(2, i110={"3DH": 1500})]
    found = table(block(48, *plots))
    assert found.frame["flight_level"].to_list() == [-2, 350]
    assert "1 plots have the radar's measured height" in found.notes[0]


def test_items_in_any_order_are_read():
    whole = plot001(7, i090=None)
    level = b"\1\5" + (1200).to_bytes(2)  # one item, the fifth of a plot
    data = bytes([whole[0] | 1, 1, 2]) + whole[1:] + level
    parsed, _ = PLOT_001.parse(base.ParsingMode.StrictParsing, base.Bits.from_bytes(data))
    assert [name for name, _ in parsed.items_rfs[0]] == ["090"]
    assert table(service(7) + block(1, data)).frame["flight_level"].to_list() == [300]


@pytest.mark.parametrize("edition", ["0_23", "0_24", "0_26"])
def test_an_old_edition_of_cat021_is_named_and_never_misread(edition):
    spec, dice = getattr(generated, f"Cat_021_{edition}").cv_record, random.Random(2)
    usual = {name: {} for name in ("040", "030", "130", "080", "140", "090", "145", "170")}
    old = b"".join(
        block(21, record(spec, {"010": {"SAC": 1, "SIC": 1}} | usual, dice)) for _ in range(20)
    )
    with pytest.raises(
        boresight.InputError, match=rf"edition [\d. to]*{edition.replace('_', '.')}"
    ):
        table(old, "reference")
    assert seconds(table(old + block(21, report021(5)), "reference")) == [5]


@pytest.mark.parametrize(
    ("listed", "words"),
    [
        ((40.00003, -3, 703), "which agrees"),
        ((40.009, -3, 700), "warning: r1 gives its site as 40.00000, -3.00000, 700 m"),
        ((40.009, -3, 700), "1,000 m from its site in the sensors file"),
        (
            (40, -3, 650),
            "50 m above its site in the sensors file; check whether one height is above",
        ),
    ],
)
def test_a_radars_own_position_checks_the_sensors_file(listed, words):
    own = {"HGT": 700, "LAT": 40 / 180 * 2**23, "LON": -3 / 180 * 2**23}
    data = service(1, 1, category=34, i120=own) + block(48, plot048(1))
    sensors = dict(zip(("lat_deg", "lon_deg", "height_m"), ([v] for v in listed), strict=True))
    sensors |= {"sensor": ["r1"], "sac": [20], "sic": [1]}
    campaign = boresight.read_campaign(sensors, boresight.files.Source("day.ast", data))
    assert words in " ".join(campaign.files[1].summary["notes"])


def test_the_radars_that_were_found_are_listed_when_none_is_wanted():
    data = block(48, plot048(1, sic=77), plot048(2, sic=78), plot048(3, sic=78))
    with pytest.raises(boresight.InputError, match=r"20/78 \(2 plots\), 20/77 \(1 plots\)"):
        table(data)
    assert "20/78 (2 plots)" in table(data + block(48, plot048(4))).notes[0]


@pytest.mark.parametrize("batch", [20, 2**20])
@pytest.mark.parametrize("category", [1, 48])
def test_echoes_are_kept_without_a_height_only_of_a_primary_radar(category, batch, monkeypatch):
    monkeypatch.setattr("boresight.files.asterix.blocks.BATCH", batch)
    plot, kind = (plot048, "TYP") if category == 48 else (plot001, "SSRPSR")
    echo = {"i020": {kind: 1}, "i070": None, "i090": None}
    sent = [
        plot(10, sic=1, **echo),
        plot(11, sic=2, **echo),
        plot(12, sic=1),
        plot(13, **echo, sic=1),
    ]
    clocks = service(9, sic=1) + service(9, sic=2)
    found = table(clocks + b"".join(block(category, record) for record in sent))
    assert found.frame.select("sensor", "target", "range_nm", "az_deg", "flight_level").rows() == [
        ("r2", None, 50, 90, None),
        ("r1", "0123", 50, 90, 350),
    ]
    assert found.dropped == {"plots without a valid flight level": 2}
    assert "r2 is a primary radar: range and azimuth" in found.notes
