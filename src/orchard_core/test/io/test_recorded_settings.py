from unittest.mock import Mock

import numpy as np
import pytest
from backports import zstd
from PIL import Image

from orchard.geometry import transform
from orchard.io.bags.recorded_settings import as_text
from orchard.navigation.scan import mount_numbers
from orchard.navigation.settings import NavigatorSettings
from orchard.perception.settings import PerceptionSettings

MOUNT = ("--mount", "0.7,0,0.74,0,0,0")


def test_a_bag_is_replayed_with_the_settings_that_it_holds(recording, orchard, drive, apple, tmp_path):
    turned = transform((0.7, 0, 0.74), (0, -np.pi / 2, 0))
    with recording(path := tmp_path / "fault", "mcap") as bag:
        navigator = NavigatorSettings(lidar_mount=mount_numbers(turned), max_speed_m_s=0.2)
        bag.settings("/north/row_navigator/settings", as_text(navigator))
        bag.settings("/north/perception/settings", as_text(PerceptionSettings(least_score=1)))
        bag.image("/north/cam/color/image_raw", 0.01, apple.colour, "rgb8")
        for odometry, scan in drive:
            bag.odometry(odometry)
            if scan:
                bag.cloud("/north/points", scan.stamp, scan.points @ turned[:3, :3])
    replay = orchard("rows", path)["replay"]
    assert replay[-1]["offset_m"] == pytest.approx(-0.2, abs=0.08)
    assert max(moment["speed_m_s"] for moment in replay) == pytest.approx(0.2)
    assert not any(scan["found"] for scan in orchard("rows", path, *MOUNT)["scans"])
    assert orchard("see", path)["frames"][0]["fruit"] == []

    (file := tmp_path / "my.yaml").write_text("max_speed_m_s: 0.3")
    replay = orchard("rows", path, "--settings", file)["replay"]
    assert replay[-1]["offset_m"] == pytest.approx(-0.2, abs=0.08)
    assert max(moment["speed_m_s"] for moment in replay) == pytest.approx(0.3)
    file.write_text("second_look: false")
    Image.fromarray(apple.colour).save(photo := tmp_path / "apple.png")
    assert [len(frame["fruit"]) for frame in orchard("see", photo, path, "--settings", file)["frames"]] == [1, 0]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[1]", "damaged"),
        ('{"version": 2, "settings": {}}', "version 2"),
        ('{"version": 1, "settings": {"width_m": "wide"}}', "width_m"),
    ],
)
def test_recorded_settings_that_cannot_be_used_are_named(recording, refused, tmp_path, text, problem):
    with recording(path := tmp_path / "fault", "db3") as bag:
        bag.settings("/row_navigator/settings", text)
    line = refused("rows", path)
    assert "row_navigator/settings" in line
    assert problem in line


@pytest.mark.parametrize("command", ["rows", "see"])
def test_a_packed_bag_is_unpacked_once_for_its_settings_and_its_messages(
    recording, orchard, apple, tmp_path, monkeypatch, command
):
    with recording(path := tmp_path / "fault", "db3", "FILE") as bag:
        bag.settings("/row_navigator/settings", as_text(NavigatorSettings()))
        bag.settings("/perception/settings", as_text(PerceptionSettings()))
        bag.cloud("/points", 1, np.eye(3))
        bag.image("/image", 1, apple.colour, "rgb8")
    monkeypatch.setattr(zstd, "open", unpack := Mock(wraps=zstd.open))
    orchard(command, path)
    assert unpack.call_count == 1
