import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchard.geometry import Pose2, apply, invert, transform
from orchard.io.clouds.scans import read_scans
from orchard.navigation.rows.fit import fit_rows
from orchard.navigation.rows.tracker import RowTracker
from orchard.navigation.scan import Scan, survey
from orchard.navigation.settings import NavigatorSettings

LEVEL = NavigatorSettings(lidar_mount=(0, 0, 0, 0, 0, 0))
REAL = {
    "wide_alley_closed_canopy.pcd": (0, 8.3, 0.13, -1.5),
    "row_end_ahead.pcd": (0, 6.4, 0.37, -1.3),
    "vlp16_apple_sideways.pcap": (-90, 3.1, 0.1, None),
}


def planted(rows, seed=0, end=20.0, gap=(99, 99)):
    """Points on flat ground, and on trees every 1.5 m of each row."""
    random = np.random.default_rng(seed)
    ground = np.column_stack([random.uniform(-20, 20, (6000, 2)), random.normal(0, 0.02, 6000)])
    trunks = [(x, y) for y in rows for x in np.arange(end, -20, -1.5) if not gap[0] < x < gap[1]]
    heights = random.uniform(0, 2.2, (len(trunks), 120, 1))
    spread = np.where(heights < 0.7, 0.03, 0.25) * random.normal(size=(len(trunks), 120, 2))
    return np.vstack(
        [ground, np.concatenate([np.reshape(trunks, (-1, 1, 2)) + spread, heights], axis=2).reshape(-1, 3)]
    )


def fit(points, settings=LEVEL, **motion):
    seen = survey(Scan(0, points, motion.pop("times", None)), settings, **motion)
    return seen and fit_rows(seen, settings)


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize(("turn", "shift"), [(0, 0), (15, 0), (-15, 0), (0, 0.6), (0, -0.6)])
@pytest.mark.parametrize("moved", ["mount", "points"])
def test_real_scans_match_their_references(data, name, turn, shift, moved):
    pitch, spacing, offset, heading = REAL[name]
    mount = (0, shift, 0, 0, pitch, turn)
    for scan in list(read_scans(data / "scans" / name))[::3]:
        if moved == "mount":
            found = fit(scan.points, NavigatorSettings(lidar_mount=mount))
        else:  # then the robot's own platform, and the scan's zero points, are no longer at the lidar
            found = fit(apply(transform(mount[:3], np.radians(mount[3:])), scan.points))
        assert found.spacing == pytest.approx(spacing, abs=0.4)
        assert found.alley.centre / math.cos(found.alley.heading) == pytest.approx(offset + shift, abs=0.25)
        assert heading is None or math.degrees(found.alley.heading) == pytest.approx(heading + turn, abs=3)


def test_the_command_on_real_scans(orchard, data):
    (ending,) = orchard("rows", data / "scans" / "row_end_ahead.pcd")["scans"]
    assert ending["row_end_m"] == pytest.approx(10, abs=1.5)
    assert (ending["offset_m"], ending["heading_deg"]) == (pytest.approx(0.37, abs=0.2), pytest.approx(-1.3, abs=2))
    assert orchard("rows", data / "scans" / "wide_alley_closed_canopy.pcd")["scans"][0]["row_end_m"] is None
    assert [scan["found"] for scan in orchard("rows", data / "scans" / "vlp16_indoors.pcap")["scans"]] == [False] * 4


@given(st.floats(2.5, 9), st.floats(-0.2, 0.2), st.floats(-0.5, 0.5), st.floats(-0.18, 0.18), st.floats(-0.18, 0.18))
def test_any_spacing_heading_and_tilt(spacing, share, heading, roll, pitch):
    points = planted((np.arange(-1.5, 2) + share) * spacing)
    found = fit(apply(transform((0, 0, -1), (roll, pitch, 0)) @ transform(rpy=(0, 0, heading)), points))
    assert found.spacing == pytest.approx(spacing, abs=0.1)
    assert found.alley.heading == pytest.approx(heading, abs=0.04)
    # Tilting about a point on the ground moves the foot of the lidar, 1 m above it.
    assert found.alley.centre == pytest.approx(share * spacing, abs=0.06 + math.hypot(roll, pitch))


def test_any_mount():
    mount = (0.4, -0.2, 1.3, 170, -20, 75)
    points = apply(invert(transform(mount[:3], np.radians(mount[3:]))), planted([1.7, -1.3]))
    assert fit(points, NavigatorSettings(lidar_mount=mount)).alley.centre == pytest.approx(0.2, abs=0.02)


def test_one_side_alone():
    found = fit(planted([1.8, 5.8]))
    assert found.seen == (True, False)
    assert found.alley.centre == pytest.approx(-0.2, abs=0.12)
    assert fit(planted([1.8])) is None
    assert fit(planted([1.8]), replace(LEVEL, spacing_hint_m=4)).alley.centre == pytest.approx(-0.2, abs=0.05)


def test_a_gap_is_not_an_end():
    assert fit(planted([1.5, -1.5], gap=(1, 9))).extent.alley_end is None
    assert fit(planted([1.5, -1.5], end=4)).extent.alley_end == pytest.approx(4, abs=0.4)


@pytest.mark.parametrize("seed", range(5))
def test_no_rows_in_a_field_or_a_thicket(seed):
    random = np.random.default_rng(seed)
    assert fit(planted([])) is None
    assert fit(np.vstack([planted([]), random.uniform((-20, -20, 0), (20, 20, 2), (20_000, 3))])) is None


@pytest.mark.parametrize(
    "points", [np.empty((0, 3)), np.zeros((500, 3)), np.full((500, 3), np.nan), np.full((9, 3), np.inf)]
)
def test_a_scan_of_nothing_has_no_rows(points):
    assert fit(points) is None


def test_motion_during_the_sweep_is_taken_out():
    points = planted([1.5, -1.5])
    times = -0.1 * (np.arctan2(points[:, 1], points[:, 0]) + np.pi) / (2 * np.pi)
    turn = -0.8 * times
    smeared = np.column_stack([points[:, 0] - turn * points[:, 1], points[:, 1] + turn * points[:, 0], points[:, 2]])
    assert abs(fit(smeared).alley.heading) > 0.02
    assert abs(fit(smeared, times=times, turn_rate=0.8).alley.heading) < 0.004


def test_the_tracker_rejects_a_wild_fit_and_learns_what_odometry_overstates():
    first = fit(planted([1.5, -1.5]))
    tracker = RowTracker(first)
    for step in range(1, 16):
        tracker.predict(Pose2(yaw=0.048))
        assert tracker.update(replace(first, alley=replace(first.alley, heading=-0.03 * step)))
    assert tracker.turn_gain == pytest.approx(1 / 1.6, abs=0.05)
    before = tracker.alley()
    assert not tracker.update(replace(first, alley=replace(before, left=2.5, right=-0.5)))
    assert tracker.alley() == before
