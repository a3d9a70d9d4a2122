"""The UDP datagrams of a pcap or pcapng file."""

import io
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import dpkt

from ... import progress
from ...errors import InputError
from .framing import PCAPNG

_DAMAGE = (dpkt.Error, struct.error, ValueError, IndexError, AttributeError, RecursionError)
_PLAIN_IP = struct.Struct(">BxH2xHxB")  # version and size, length, fragment, protocol
_HEADERS = 28  # of IPv4 without options, and UDP
_MOST_REMEMBERED = 1024


def _bare_ip(packet: bytes) -> Any:
    return (dpkt.ip6.IP6 if packet[0] >> 4 == 6 else dpkt.ip.IP)(packet)


_LINKS: dict[int, Callable[[bytes], Any]] = {
    1: dpkt.ethernet.Ethernet,
    113: dpkt.sll.SLL,
    276: dpkt.sll2.SLL2,
    **dict.fromkeys((0, 108), dpkt.loopback.Loopback),
    **dict.fromkeys((12, 14, 101, 228, 229), _bare_ip),
}


class Capture:
    """Iterating gives each datagram's payload; `dropped` counts the packets that hold none."""

    def __init__(self, name: str, data: bytes, dropped: Counter[str]) -> None:
        self._name, self._size, self._dropped = name, len(data), dropped
        self.format = "pcapng" if data.startswith(PCAPNG) else "pcap"
        self._file = io.BytesIO(data)
        try:
            self._packets = getattr(dpkt, self.format).Reader(self._file)
        except _DAMAGE:
            raise InputError(f"{name}: a capture whose header is damaged; copy it again") from None
        if (link := self._packets.datalink() & 0xFFFF) not in _LINKS:
            raise InputError(
                f"{name}: a capture of link type {link}, which is not read; capture on an Ethernet "
                "or loopback interface, or on any"
            )
        others = _LINKS.values() if self.format == "pcapng" else ()  # of further interfaces
        self._links = list(dict.fromkeys([_LINKS[link], *others]))
        self._fragments: dict[Any, dict[int, Any]] = {}
        self._link_size, self._familiar = 0, set[bytes]()

    def __iter__(self) -> Iterator[bytes]:
        try:
            for number, (_, packet) in enumerate(self._packets):
                if number % 10_000 == 0:
                    progress.report(f"reading {self._name}", self._file.tell(), self._size)
                if payload := self._shortcut(packet) or self._unpack(packet):
                    yield payload
        except _DAMAGE:
            self._dropped["cut-off or damaged end of the capture"] += 1
        self._dropped["datagrams that lack a fragment"] += len(self._fragments)

    def _shortcut(self, packet: bytes) -> bytes | None:
        """Most packets repeat a link header that dpkt has unpacked, and are plain UDP after it."""
        at = self._link_size
        if packet[:at] in self._familiar and len(packet) > at + _HEADERS:
            version, length, fragment, protocol = _PLAIN_IP.unpack_from(packet, at)
            if version == 0x45 and protocol == dpkt.ip.IP_PROTO_UDP and not fragment & 0x3FFF:
                return packet[at + _HEADERS : at + length]
        return None

    def _unpack(self, packet: bytes) -> bytes | None:
        ip = self._internet(packet)
        if ip is None or getattr(ip, "p", None) != dpkt.ip.IP_PROTO_UDP:
            self._dropped["packets that are not UDP"] += 1
            return None
        if isinstance(ip, dpkt.ip.IP):
            if ip.mf or ip.offset:
                return self._join(ip)
            if len(self._familiar) > _MOST_REMEMBERED:
                self._familiar.clear()
            if (at := packet.find(ip.pack_hdr())) >= 0:
                if at != self._link_size and not self._familiar:
                    self._link_size = at
                self._familiar.add(packet[:at])
        return bytes(ip.data)[8:]

    def _internet(self, packet: bytes) -> Any:
        for link in self._links:
            with suppress(*_DAMAGE):
                layer = link(packet)
                layer = layer if link is _bare_ip else layer.data
                if getattr(layer, "v", None) == {dpkt.ip.IP: 4, dpkt.ip6.IP6: 6}.get(
                    type(layer), 0
                ):
                    return layer
        return None

    def _join(self, ip: Any) -> bytes | None:
        """The payload of a fragmented datagram, once this fragment completes it."""
        key = ip.src, ip.dst, ip.id
        parts = self._fragments.setdefault(key, {})
        parts[8 * (ip._flags_offset & dpkt.ip.IP_OFFMASK)] = ip
        whole = b""
        while (part := parts.get(len(whole))) is not None and len(part.data):
            whole += bytes(part.data)
            if not part.mf:
                del self._fragments[key]
                return whole[8:]
        if len(self._fragments) > _MOST_REMEMBERED:  # identifiers come round again
            del self._fragments[next(iter(self._fragments))]
            self._dropped["datagrams that lack a fragment"] += 1
        return None
