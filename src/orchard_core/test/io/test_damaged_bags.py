"""Bags that are packed, split, or cut off by a loss of power."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from backports import zstd

from orchard.cli.main import main
from orchard.io.clouds.scans import read_recording, read_scans


def cloud_at(time):
    return np.random.default_rng(time).normal(size=(5000, 3)).astype(np.float32)


@pytest.fixture
def clouds_file(recording):
    def write(folder, kind, compression=None, times=range(1, 41)):
        with recording(path := folder / ("drive.bag" if kind == "bag" else "drive"), kind, compression) as bag:
            for time in times:
                bag.cloud("/points", time, cloud_at(time))
        return path if kind == "bag" else next(path.glob(f"*.{kind}*"))

    return write


def whole_clouds(path):
    """The times of the clouds, each checked point for point, and what was said to be lost."""
    losses = []
    before = {file: file.read_bytes() for file in (path if path.is_dir() else path.parent).iterdir()}
    scans = list(read_recording(path, on_loss=losses.append))
    for scan in scans:
        np.testing.assert_array_equal(scan.points, cloud_at(int(scan.stamp)))
    assert before == {file: file.read_bytes() for file in (path if path.is_dir() else path.parent).iterdir()}
    return [scan.stamp for scan in scans], "".join(losses)


PACKINGS = [
    *(("mcap", packing) for packing in (None, "FILE", "MESSAGE", "STORAGE")),
    *(("db3", packing) for packing in (None, "FILE", "MESSAGE")),
    *(("bag", packing) for packing in (None, "LZ4")),
]


@pytest.mark.parametrize(("kind", "compression"), PACKINGS)
def test_one_file_of_a_bag_whole_and_cut(clouds_file, tmp_path, kind, compression):
    file = clouds_file(tmp_path, kind, compression)
    assert whole_clouds(file) == (list(range(1, 41)), "")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 7 // 10])
    times, loss = whole_clouds(file)
    assert 24 <= len(times) <= 28
    assert times == list(range(1, len(times) + 1))
    assert f"{file}: it is cut short" in loss


@pytest.mark.parametrize("kind", ["mcap", "bag"])
def test_zeros_that_a_power_cut_left_are_not_points(clouds_file, tmp_path, kind):
    data = (file := clouds_file(tmp_path, kind, times=range(1, 5))).read_bytes()
    file.write_bytes(data[: data.index(cloud_at(3).tobytes()) + 999].ljust(len(data), b"\0"))
    assert whole_clouds(file)[0] == [1, 2]


def test_a_ros1_bag_whose_last_chunk_was_still_open(clouds_file, tmp_path):
    data = (file := clouds_file(tmp_path, "bag", times=range(1, 5))).read_bytes()
    size_at = data.index(b"size=") + len(b"size=") + 4
    file.with_suffix(".bag.active").write_bytes(data[:size_at] + bytes(4) + data[size_at + 4 : -30_000])
    assert whole_clouds(file.with_suffix(".bag.active"))[0] == [1, 2, 3]


def test_messages_that_are_only_in_the_write_ahead_log(clouds_file, tmp_path):
    file, later = clouds_file(tmp_path, "db3", times=[1]), clouds_file(tmp_path / "later", "db3", times=[2])
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("ATTACH ? AS later", (str(later),))
        database.execute("INSERT INTO messages SELECT 2, topic_id, timestamp, data FROM later.messages")
        shutil.copytree(file.parent, tmp_path / "at the cut")
    assert whole_clouds(tmp_path / "at the cut") == ([1, 2], "")


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_a_split_bag_without_metadata_is_read_in_order(clouds_file, tmp_path, refused, kind):
    (folder := tmp_path / "split").mkdir()
    for number in (8, 9, 10):
        (tmp_path / str(number)).mkdir()
        clouds_file(tmp_path / str(number), kind, times=[number]).rename(folder / f"drive_{number}.{kind}")
    (folder / f"drive_11.{kind}").touch()
    packed = zstd.compress((folder / f"drive_9.{kind}").read_bytes())
    (folder / f"drive_9.{kind}.zstd").write_bytes(packed[:100])
    times, loss = whole_clouds(folder)
    assert times == [8, 9, 10]
    assert "metadata.yaml is missing" in loss
    assert f"drive_11.{kind} is cut short" in loss

    names = [f"drive_{number}.{kind}" for number in (7, 8, 9)]
    (folder / "metadata.yaml").write_text(json.dumps({"rosbag2_bagfile_information": {"relative_file_paths": names}}))
    times, loss = whole_clouds(folder)
    assert times == [8, 9]
    assert f"lacks drive_7.{kind}" in loss
    assert "does not list" in loss

    (folder / "metadata.yaml").write_text("")
    (folder / f"other_0.{kind}").touch()
    assert "several recordings" in refused("rows", folder)


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_a_bag_with_nothing_whole_says_why(clouds_file, tmp_path, refused, kind):
    file = clouds_file(tmp_path, kind, times=[1])
    file.write_bytes(file.read_bytes()[:5000])
    assert f"{file.name}: it is cut short" in refused("rows", file)


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_topics_of_unknown_kinds_are_passed_over(recording, tmp_path, kind):
    with recording(path := tmp_path / ("drive.bag" if kind == "bag" else "drive"), kind) as bag:
        more = {"md5sum": "0"} if kind == "bag" else {"rihs01": "RIHS01_0", "serialization_format": "json"}
        strange = bag.writer.add_connection("/pump", "farm/msg/Pump", msgdef="not a {definition}", **more)
        bag.writer.write(strange, 1, b"\xff")
        bag.cloud("/points", 1, cloud_at(1))
    assert whole_clouds(path) == ([1], "")
    if kind == "mcap":
        (file := path / "drive.mcap").write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
        assert whole_clouds(path) == ([1], "")


def test_the_commands_say_when_they_read_only_a_part(recording, tmp_path, capsys, apple):
    with recording(path := tmp_path / "both", "mcap") as bag:
        for time in (1, 2, 3):
            bag.cloud("/points", time, np.eye(3))
            bag.image("/image", time, apple.colour, "rgb8")
    (path / "metadata.yaml").unlink()
    (file := path / "both.mcap").write_bytes(file.read_bytes()[:-20_000])
    for command, key, count in (("rows", "scans", 3), ("see", "frames", 2)):
        assert main([command, str(path), "--json"]) == 0
        output = capsys.readouterr()
        assert len(json.loads(output.out)[key]) == count
        assert (output.err.count("\n"), "both.mcap is cut short" in output.err) == (1, True)
    with pytest.warns(UserWarning, match="cut short"):
        assert len(list(read_scans(path))) == 3
