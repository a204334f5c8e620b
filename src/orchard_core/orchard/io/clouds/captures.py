"""Velodyne scans from a capture of the network, as tcpdump, Wireshark or VeloView saves it."""

from collections import deque
from collections.abc import Callable, Iterator
from ipaddress import ip_address
from pathlib import Path
from typing import Any

import dpkt
import velodyne_decoder

from orchard.errors import InputError
from orchard.files.access import damaged
from orchard.navigation.scan import Scan

# By the capture's link type. `tcpdump -i any` gives one of Linux's two.
_LINK_LAYERS = {
    0: dpkt.loopback.Loopback, 1: dpkt.ethernet.Ethernet, 101: dpkt.ip.IP, 228: dpkt.ip.IP,
    113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2,
}  # fmt: skip
_FIRST_BLOCK = b"\xff\xee"
_COPIES_WITHIN = 16  # packets. A bridge shows each one on several interfaces


def read_capture(path: Path, lidar: str, on_loss: Callable[[str], None]) -> Iterator[Scan]:
    """`lidar` is an address, a port, or both with a colon between. It is needed only if there are several."""
    decoder, found = velodyne_decoder.StreamDecoder(velodyne_decoder.Config()), False
    with damaged("capture"):
        for stamp, packet in _packets_of_one_lidar(path, lidar, on_loss):
            found = True
            yield from _as_scans(decoder.decode(stamp, packet))
        yield from _as_scans(decoder.finish() if found else None)


def _as_scans(sweep: Any) -> Iterator[Scan]:
    if sweep:
        stamp, points = sweep
        yield Scan(stamp.device, points[:, :3], points[:, int(velodyne_decoder.PointField.time)])


def _packets_of_one_lidar(path: Path, lidar: str, on_loss: Callable[[str], None]) -> Iterator[tuple[float, bytes]]:
    senders, chosen, recent = set[str](), set[str](), deque[bytes](maxlen=_COPIES_WITHIN)
    for stamp, sender, packet in _packets(path, on_loss):
        senders.add(sender)
        if lidar in ("", sender, *sender.rsplit(":", 1)):
            chosen.add(sender)
            if len(chosen) > 1:
                break
            if packet not in recent:
                recent.append(packet)
                yield stamp, packet
    if not senders:
        raise InputError("the capture holds no whole Velodyne packet")
    if len(chosen) != 1:
        raise InputError(f"choose one of its lidars with --topic: {', '.join(sorted(senders))}")


def _packets(path: Path, on_loss: Callable[[str], None]) -> Iterator[tuple[float, str, bytes]]:
    """Each with its time, and with the address that it is from and the port that it is for."""
    with path.open("rb") as file:
        reader = dpkt.pcap.UniversalReader(file)
        if reader.datalink() not in _LINK_LAYERS:
            raise InputError(f"its link type {reader.datalink()} is not read; capture on the lidar's Ethernet port")
        try:
            for stamp, data in reader:
                ip = _ip_in(_LINK_LAYERS[reader.datalink()], data)
                udp = getattr(ip, "data", None)
                if isinstance(udp, dpkt.udp.UDP) and _is_from_a_lidar(udp.data):
                    yield float(stamp), f"{ip_address(ip.src)}:{udp.dport}", udp.data
        except dpkt.UnpackError:
            on_loss(f"{path}: it is cut short or damaged; the whole packets before that were read")


def _ip_in(link_layer: Any, data: bytes) -> Any:
    try:
        layer = link_layer(data)
    except dpkt.UnpackError:
        return None
    return layer if isinstance(layer, dpkt.ip.IP) else layer.data


def _is_from_a_lidar(payload: bytes) -> bool:
    return len(payload) == velodyne_decoder.PACKET_SIZE and payload.startswith(_FIRST_BLOCK)
