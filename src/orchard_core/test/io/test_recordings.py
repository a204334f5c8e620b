"""Scans in PLY files, PCD files and bags."""

import tracemalloc
from itertools import islice

import numpy as np
import pytest
import trimesh
import velodyne_decoder

from orchard.io.clouds.scans import read_recording, read_scans

MOUNT = ("--mount", "0.7,0,0.74,0,0,0")


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
def test_a_bag_with_odometry_is_replayed(recording, orchard, drive, kind, tmp_path):
    with recording(path := tmp_path / ("drive.bag" if kind == "bag" else "drive"), kind) as bag:
        for odometry, scan in drive:
            bag.odometry(odometry)
            if scan:
                bag.cloud("/points", scan.stamp, scan.points)
    file = path if kind == "bag" else next(path.glob(f"*.{kind}"))
    result = orchard("rows", file, *MOUNT, "--report", tmp_path / "r.html")
    assert len(result["scans"]) == len(result["replay"]) == len(list(read_scans(path))) > 25
    assert result["replay"][2]["reason"] == "looking for rows"
    last = result["replay"][-1]
    assert last["offset_m"] == pytest.approx(-0.2, abs=0.08)
    assert (last["reason"], last["speed_m_s"] > 0.3, last["turn_rate_rad_s"] < -0.05) == ("", True, True)
    assert "would have stopped" in (tmp_path / "r.html").read_text()

    tracemalloc.start()
    assert sum(1 for _ in read_recording(file)) > 140
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.9 * file.stat().st_size


def test_several_topics_are_listed(recording, orchard, refused, tmp_path):
    with recording(tmp_path / "two", "db3") as bag:
        bag.cloud("/front", 1, np.eye(3))
        bag.cloud("/rear", 1, np.eye(3))
        bag.cloud("/rear", 2, np.eye(3))
    assert "--topic: /front (PointCloud2), /rear (PointCloud2)" in refused("rows", tmp_path / "two")
    with recording(tmp_path / "one", "db3") as bag:
        bag.cloud("/points", 1, np.eye(3), frame="rear")
        bag.cloud("/points", 2, np.eye(3), frame="front")
    assert "from both 'front' and 'rear'" in refused("rows", tmp_path / "one")
    assert "/rear" in refused("rows", tmp_path / "two", "--topic", "/left")
    assert len(orchard("rows", tmp_path / "two" / "metadata.yaml", "--topic", "rear")["scans"]) == 2


@pytest.mark.parametrize("kind", ["bag", "mcap"])
def test_velodyne_packets_in_a_bag_give_the_captures_rows(recording, orchard, data, kind, tmp_path):
    capture, mount = data / "scans" / "vlp16_apple_sideways.pcap", ("--mount", "0,0,0,0,-90,0")
    packets = (packet for packet in velodyne_decoder.util.iter_pcap(capture) if len(packet[1]) == 1206)
    with recording(path := tmp_path / f"packets.{kind}".removesuffix(".mcap"), kind) as bag:
        for _ in range(3):
            sweep = [
                bag.make("velodyne_msgs/VelodynePacket", bag.stamp(time := float(t)), np.frombuffer(d, np.uint8))
                for t, d in islice(packets, 76)
            ]
            bag.write("/velodyne_packets", "velodyne_msgs/VelodyneScan", time, sweep)
    assert [scan["spacing_m"] for scan in orchard("rows", path, *mount)["scans"]] == pytest.approx([3.1] * 3, abs=0.4)


@pytest.mark.parametrize("encoding", ["ascii", "binary"])
def test_ply_whole_and_truncated(refused, tmp_path, encoding):
    points = np.random.default_rng(0).normal(size=(300, 3))
    trimesh.PointCloud(points, np.full((300, 4), 9)).export(path := tmp_path / "s.ply", encoding=encoding)
    np.testing.assert_allclose(next(read_scans(path)).points, points, atol=1e-6)
    path.write_bytes(path.read_bytes()[:-160])
    assert "s.ply" in refused("rows", path)


def test_a_pcd_with_pcls_padding_and_a_field_of_several_values(tmp_path):
    header = "VERSION 0.7\nFIELDS x y z _ normal _\nSIZE 4 4 4 1 4 1\nTYPE F F F U F U\nCOUNT 1 1 1 4 3 4\n"
    rows = np.arange(16, dtype="<f4").reshape(2, 8)
    (tmp_path / "s.pcd").write_bytes(f"{header}WIDTH 2\nHEIGHT 1\nPOINTS 2\nDATA binary\n".encode() + rows.tobytes())
    np.testing.assert_array_equal(next(read_scans(tmp_path / "s.pcd")).points, rows[:, :3])
