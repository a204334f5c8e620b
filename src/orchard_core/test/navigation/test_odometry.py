import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchard.geometry import Pose2, arc
from orchard.odometry.odometer import Odometer, Odometry


def driven(true, twist, odometer=None):
    odometer = odometer or Odometer()
    for _ in range(50):
        last = odometer.latest or Odometry(0, Pose2(), 0, 0)
        odometer.add(Odometry(last.stamp + 0.02, last.pose.then(arc(0.02 * true[0], 0.02 * true[1])), *twist))
    return odometer


@given(st.floats(0.1, 2), st.floats(0.1, 1), st.sampled_from([0, -1, 0.3, 3]), st.sampled_from([1, -1]))
def test_a_wrong_twist_gives_way_to_the_pose(speed, turn_rate, factor, sign):
    latest = driven((sign * speed, turn_rate), (factor * sign * speed, factor * turn_rate)).latest
    assert (latest.speed, latest.turn_rate) == pytest.approx((sign * speed, turn_rate), rel=0.01)


def test_a_twist_that_roughly_agrees_is_kept():
    assert driven((1, 0.5), (1.1, 0.45)).latest.speed == 1.1


def test_a_zero_twist_stays_distrusted_down_to_a_creep():
    assert not driven((0.03, 0), (0, 0), driven((1, 0), (0, 0))).latest.still


def test_a_frozen_pose_is_noticed_until_it_moves():
    odometer = driven((0, 0), (0.5, 0))
    assert driven((0, 0), (0, 0), odometer).pose_frozen
    assert not driven((0.5, 0), (0.5, 0), odometer).pose_frozen
