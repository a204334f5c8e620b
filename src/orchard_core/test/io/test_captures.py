"""Captures of a VLP-16, as each tool saves them."""

import struct
from itertools import product

import dpkt
import numpy as np
import pytest

from orchard.io.clouds.scans import read_recording, read_scans

LINK_HEADERS = {
    1: bytes(12) + b"\x81\x00\x00\x07\x08\x00",  # Ethernet, on a VLAN
    101: b"",
    113: struct.pack(">HHH8sH", 1, 1, 6, b"", 0x800),
    276: struct.pack(">HHIHBB8s", 0x800, 0, 2, 1, 1, 6, b""),
}


def packets(metres, host=1, port=2368):
    """Three sweeps in the middle of a sphere."""
    for number in range(225):
        returns = struct.pack("<HB", round(500 * metres), 50) * 32
        blocks = b"".join(struct.pack("<HH", 0xEEFF, 40 * (12 * number + n) % 36000) + returns for n in range(12))
        udp = dpkt.udp.UDP(sport=port, dport=port, data=blocks + struct.pack("<IBB", 1327 * number, 0x37, 0x22))
        yield 1e9 + 1327e-6 * number, bytes(dpkt.ip.IP(src=bytes([192, 0, 2, host]), dst=b"\xff" * 4, p=17, data=udp))


def saved(path, timed, link=1, module=dpkt.pcap):
    with path.open("wb") as file:
        writer = module.Writer(file, linktype=link)
        for stamp, data in sorted(timed):
            writer.writepkt(LINK_HEADERS.get(link, b"") + data, stamp)
    return path


def ranges(scans):
    return np.concatenate([np.linalg.norm(scan.points, axis=1) for scan in scans])


@pytest.mark.parametrize(("link", "module"), list(product(LINK_HEADERS, (dpkt.pcap, dpkt.pcapng))))
def test_each_link_layer_and_each_packet_only_once(tmp_path, link, module):
    found = ranges(read_scans(saved(tmp_path / "a.pcap", [*packets(5), *packets(5)], link, module)))
    assert len(found) == 225 * 12 * 32
    np.testing.assert_allclose(found, 5, atol=0.02)


def test_two_lidars_are_never_mixed(tmp_path, refused):
    path = saved(tmp_path / "a.pcap", [*packets(5), *packets(9, host=2), *packets(7, host=2, port=2369)])
    assert "choose one of its lidars with --topic" in refused("rows", path)
    assert "192.0.2.2:2368, 192.0.2.2:2369" in refused("rows", path, "--topic", "192.0.2.2")
    assert "192.0.2.2:2369" in refused("rows", path, "--topic", "2370")
    for lidar, metres in (("192.0.2.1", 5), ("2369", 7), ("192.0.2.2:2368", 9)):
        np.testing.assert_allclose(ranges(read_recording(path, lidar)), metres, atol=0.02)


def test_a_capture_that_is_cut_short_or_of_another_link(tmp_path, refused):
    path = saved(tmp_path / "a.pcap", packets(5))
    path.write_bytes(path.read_bytes()[:-1260])
    with pytest.warns(UserWarning, match="cut short"):
        assert len(ranges(read_scans(path))) == 224 * 12 * 32
    assert "link type 127" in refused("rows", saved(path, packets(5), link=127))
