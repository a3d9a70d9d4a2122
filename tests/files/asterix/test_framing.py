"""Captures, recorders' framings and damage: the same plots come out, or the loss is counted."""

import gzip
import random
import struct
from collections import Counter

import numpy as np
import polars as pl
import pytest

import boresight
from boresight.files import Source
from boresight.files.asterix import blocks, is_recording, kernel
from boresight.files.asterix.layouts import COLUMNS, NUMBERS, TABLE
from tests.files.asterix.packing import block, plot001, plot048, seconds, service, table


def simulated():
    """Blocks of several sizes and categories, with a time of its own for each plot."""
    dice, made, time = random.Random(0), [], 100
    for count in range(120):
        category, make = [(48, plot048), (1, plot001)][count % 2]
        times = [time := time + 0.25 for _ in range(dice.randint(1, 6))]
        plots = [make(t, dice.randint(1, 500), turns=dice.random()) for t in times]
        made.append(block(category, *plots))
        made += [service(time)] * (count % 5 == 0) + [block(62, b"\x80\1\2")] * (count % 17 == 0)
    return made, time


BLOCKS, LAST = simulated()
RAW = b"".join(BLOCKS)


@pytest.fixture(scope="module")
def clean():
    return table(RAW).frame


def udp(payload):
    return struct.pack(">HHHH", 8600, 8600, len(payload) + 8, 0) + payload


def ipv4(body, protocol=17, fragment=0, number=0):
    head = struct.pack(">BBHHHBBH", 0x45, 0, len(body) + 20, number, fragment, 64, protocol, 0)
    return head + bytes([192, 0, 2, 1, 239, 0, 0, 1]) + body


def ipv6(body):
    return struct.pack(">IHBB", 6 << 28, len(body), 17, 64) + bytes(range(32)) + body


def ethernet(packet, *tags):
    kind = b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\0"
    return (bytes(range(1, 13)) + b"".join(tags) + kind + packet).ljust(60, b"\0")


def pcap(packets, link=1, order="<", magic=0xA1B2C3D4):
    head = struct.pack(order + "IHHIIII", magic, 2, 4, 0, 0, 65535, link)
    return head + b"".join(struct.pack(order + "IIII", 1, 2, len(p), len(p)) + p for p in packets)


def pcapng(packets, order="<"):
    def section(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    head = section(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    head += section(1, struct.pack(order + "HHI", 1, 0, 65535))
    return head + b"".join(
        section(6, struct.pack(order + "IIIII", 0, 0, 1, len(p), len(p)) + p) for p in packets
    )


def fragments(body, number):
    starts = range(0, len(body), 48)
    more = {at: 0x2000 * (at != starts[-1]) for at in starts}
    return [ipv4(body[at : at + 48], 17, more[at] | at // 8, number) for at in reversed(starts)]


def framed(head, tail):
    """`head` and `tail` make a recorder's bytes for a block and its number."""
    return b"".join(head(b, n) + b + tail(b, n) for n, b in enumerate(BLOCKS))


def nothing(*_):
    return b""


VLAN, OUTER = b"\x81\0\0\5", b"\x88\xa8\0\7"
IP = [ipv4(udp(b)) for b in BLOCKS]
FORMS = {
    "pcap": pcap(map(ethernet, IP)),
    "big-endian nanoseconds": pcap(map(ethernet, IP), order=">", magic=0xA1B23C4D),
    "pcapng": pcapng(map(ethernet, IP)),
    "big-endian pcapng": pcapng(map(ethernet, IP), ">"),
    "vlan": pcap(ethernet(p, *[OUTER, VLAN][2 - n % 3 :]) for n, p in enumerate(IP)),
    "ipv6": pcapng(ethernet(ipv6(udp(b)), VLAN) for b in BLOCKS),
    "any interface": pcap((struct.pack(">HHH8sH", 0, 1, 6, b"", 0x800) + p for p in IP), 113),
    "loopback": pcap((b"\2\0\0\0" + p for p in IP), 0),
    "raw ip": pcap(IP, 101),
    "fragments": pcap(ethernet(p) for n, b in enumerate(BLOCKS) for p in fragments(udp(b), n)),
    "other traffic": pcap(
        ethernet(p) for own in IP for p in (own, ipv4(RAW[:99], 6), ipv4(udp(b"NOTIFY * HTTP/1.1")))
    ),
    "several blocks a packet": pcap(
        ethernet(ipv4(udp(b"".join(BLOCKS[at : at + 4])))) for at in range(0, len(BLOCKS), 4)
    ),
    "a header in each packet": pcap(
        ethernet(ipv4(udp(struct.pack(">HI", len(b) + 6, n) + b))) for n, b in enumerate(BLOCKS)
    ),
    "final format": framed(
        lambda b, n: struct.pack(">HBBI", len(b) + 12, 1, 1, 9000 + n), lambda *_: b"\xa5" * 4
    ),
    "gps": b"Recorded somewhere".ljust(2200)
    + framed(nothing, lambda _, n: struct.pack(">6xIB", 12_800 + n, 0)[1:]),
    "a time stamp": framed(lambda _, n: struct.pack("<d", 1.7e9 + n / 7), nothing),
    "a length": framed(lambda b, _: struct.pack("<H", len(b)), nothing),
    "a line end": framed(nothing, lambda *_: b"\r\n"),
    "zeros between blocks": framed(nothing, lambda _, n: bytes(n % 3)),
    "zeros within blocks": b"".join(block(b[0], b[3:], b"\0") for b in BLOCKS),
    "gzip": gzip.compress(pcap(map(ethernet, IP))),
}


def test_the_plain_recording_gives_every_plot():
    assert seconds(table(RAW)) == np.arange(100.25, LAST + 0.1, 0.25).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_every_framing_is_known_by_its_content_and_gives_the_same_plots(form, clean):
    found = table(FORMS[form])
    assert found.frame.equals(clean)
    assert "damaged blocks" not in found.dropped


@pytest.mark.parametrize("form", [None, "final format", "gps", "fragments"])
def test_the_size_of_a_batch_changes_nothing(form, clean, monkeypatch):
    monkeypatch.setattr(blocks, "BATCH", 1000)
    assert table(FORMS.get(form, RAW)).frame.equals(clean)


def test_one_block_and_a_zero_byte():
    assert seconds(table(block(48, plot048(5)) + b"\0")) == [5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("start", ["0", "\n", "\t", '"', "time"])
def test_text_is_no_recording(start, encoding):
    text = start + "".join(f"{n / 7},0,é0,0\n" for n in range(3000))
    assert not is_recording(Source("plots.csv", text.encode(encoding)))


def torn(data, dice):
    at, size = dice.randrange(len(data) - 100), dice.randint(1, 90)
    return (
        data[:at]
        + dice.choice([b"", dice.randbytes(size), bytes(size)])
        + data[at + size // 2 + 1 :]
    )


@pytest.mark.parametrize("form", [None, "final format", "gps"])
def test_a_tear_costs_only_the_blocks_that_it_touches(form, clean):
    whole = set(clean.rows())
    for seed in range(12):
        rows = set(table(torn(FORMS.get(form, RAW), random.Random(seed))).frame.rows())
        assert len(whole - rows) <= 18 and len(rows - whole) <= 6, seed


def test_a_tear_is_counted_and_placed():
    found = table(b"".join([*BLOCKS[:9], BLOCKS[9][:-5], *BLOCKS[10:]]))
    assert found.dropped["damaged blocks"] == 1
    assert f"{len(BLOCKS[9]) - 5} bytes hold no whole block, first at block 10" in found.notes


def test_a_capture_that_was_cut_off_keeps_what_came_before(clean):
    for form in ("pcap", "pcapng"):
        found = table(FORMS[form][:-100])
        assert len(clean) - 6 <= len(found.frame) < len(clean)
        assert any("cut-off" in cause or "whole block" in cause for cause in found.dropped)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pcap([], 105), "link type 105"),
        (FORMS["pcap"][:10], "header is damaged"),
        (pcap([]), "No block of a known category"),
        (pcap([ethernet(ipv4(RAW[:99], 6))]), "1 packets that are not UDP"),
        (block(62, b"\x80\1\2") * 9, "It holds CAT062"),
    ],
)
def test_a_file_without_plots_says_what_it_holds(data, words):
    with pytest.raises(boresight.InputError, match=words):
        table(data)


def scrambled(data, dice):
    data = bytearray(data[: dice.randint(30, 3000)])
    for _ in range(dice.choice([1, 5, 100])):
        at = dice.randrange(len(data))
        data[at : at + dice.randint(0, 2)] = dice.choice([b"\0", b"\xff", b"0", dice.randbytes(2)])
    return bytes(data)


def test_no_bytes_make_the_kernel_read_out_of_bounds_or_lose_its_place():
    """It is compiled with bounds checks, so a read beyond the end raises."""
    with pytest.raises(IndexError):
        kernel.find_blocks(np.frombuffer(RAW[:9], np.uint8), np.array([0, 99]), 0, 99, TABLE, 0)
    dice = random.Random(0)
    for _ in range(3000):
        raw = dice.choice([scrambled(RAW, dice), dice.randbytes(dice.randint(1, 200))])
        data, gap = np.frombuffer(raw, np.uint8), dice.choice([0, 0, 1, 12, 64])
        bounds = np.unique([0, dice.randint(0, len(raw)), len(raw)])
        found, reached = kernel.find_blocks(data, bounds, 0, len(raw), TABLE, gap)
        places = found[:, 1:].ravel()
        assert reached == len(raw) and (np.diff([0, *places, len(raw)]) >= 0).all()
        starts = np.array([dice.randrange(len(raw)), *found[:, 1]])
        rows = kernel.read_records(
            data, starts, TABLE, dice.choice([*NUMBERS.values()]), len(COLUMNS)
        )
        assert ((rows[:, kernel.PLACE] >= 0) & (rows[:, kernel.PLACE] < len(raw))).all()


@pytest.mark.parametrize("unit", [b"\0", b"\xff", b"0", b"0\xff\xff\xff", b"0\7\xff\x80", b">\0\3"])
def test_bytes_that_all_look_like_headers_are_passed_over(unit, clean):
    assert len(table(RAW + unit * 8000 + RAW[: len(BLOCKS[0])]).frame) >= len(clean) - 6


def test_a_scrambled_file_gives_plots_or_a_refusal_of_our_own():
    dice, outcomes = random.Random(1), Counter()
    for data in [RAW, *FORMS.values()][:-1] * 6:
        try:
            outcomes[type(table(scrambled(data, dice), name="a.ast").frame)] += 1
        except boresight.InputError as error:
            assert "reader failed" not in str(error)
            outcomes[boresight.InputError] += 1
    assert set(outcomes) == {pl.DataFrame, boresight.InputError}


EVERY_RADAR = {(sac, sic): f"{sac}/{sic}" for sac in (8, 20, 25) for sic in range(256)}


def test_a_tear_keeps_nearly_all_of_a_real_recording(recordings):
    folder = recordings / "atc-radars"
    data = (folder / "recording.ast").read_bytes()
    radars = {row[-2:]: row[0] for row in pl.read_csv(folder / "sensors.csv").rows()}
    whole = set(table(data, radars=radars).frame.rows())
    for seed in range(15):
        rows = set(table(torn(data, random.Random(seed)), radars=radars).frame.rows())
        assert len(rows & whole) >= 0.97 * len(whole) and len(rows - whole) <= 2, seed


def test_a_real_recording_has_the_plots_of_its_table(recordings):
    folder = recordings / "atc-radars"
    ours, theirs = (
        boresight.read_campaign(folder / "sensors.csv", folder / name)
        .measurements.select("sensor", (pl.col("time_s") * 128).round(), pl.col("range_m").round())
        .rows()
        for name in ("recording.ast", "measurements.csv")
    )
    assert len(set(ours) & set(theirs)) >= 0.97 * len(theirs)


def test_published_recordings(recordings):
    def read(name, role="measurements"):
        return table((recordings / name).read_bytes(), role, radars=EVERY_RADAR)

    assert read("asterix/068test_rrd3.gps").frame.equals(read("atc-radars/recording.ast").frame)
    assert len(read("asterix/cat_001_002.pcap").frame) == 7
    doubled = read("asterix/cat_034_048.pcap")  # each packet came over two lines
    assert len(doubled.frame) == doubled.dropped["duplicates"] == 63
    with pytest.raises(boresight.InputError, match=r"skipped 2 reports from the ground\."):
        read("asterix/cat21_re.ast", "reference")
    with pytest.raises(boresight.InputError, match=r"skipped 5 blocks of other categories.*CAT010"):
        read("asterix/midnight_cross.gps")
