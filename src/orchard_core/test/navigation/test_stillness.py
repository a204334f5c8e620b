import math

import numpy as np
import pytest

from orchard.geometry import Pose2, wrap
from orchard.odometry.odometer import Odometry
from orchard.odometry.stillness import Stillness


def verdicts(rate_hz, seconds, speed=0.0, turn_rate=0.0, twist=False, gyro=0.0, jitter=0.0, moves_from=0.0):
    """The gyro's noise is in the twist, and is integrated into the pose. The robot faces along -x."""
    random, stillness, yaw, found = np.random.default_rng(0), Stillness(), math.pi, []
    for step in range(round(seconds * rate_hz)):
        now, noise = step / rate_hz, random.normal(0, gyro)
        moving = now >= moves_from
        yaw += (turn_rate * moving + noise) / rate_hz
        x, y, heading = (500 - speed * max(now - moves_from, 0), 3, yaw) + random.normal(0, jitter, 3)
        stillness.add(Odometry(now, Pose2(x, y, wrap(heading)), speed * twist, turn_rate * twist + noise))
        found.append(stillness.still)
    return np.array(found)


@pytest.mark.parametrize("rate_hz", [10, 50, 200])
@pytest.mark.parametrize("noise", [{}, {"gyro": 0.004}, {"gyro": 0.001, "turn_rate": 0.002}, {"jitter": 0.002}])
def test_a_parked_base_is_still_whatever_its_noise(rate_hz, noise):
    still = verdicts(rate_hz, 30, **noise)
    assert not still[: rate_hz // 3].any()
    assert still[2 * rate_hz :].all()


@pytest.mark.parametrize("rate_hz", [10, 50, 200])
@pytest.mark.parametrize(
    ("motion", "within_s"),
    [
        ({"speed": 0.15}, 0.25),
        ({"speed": -0.02}, 0.45),
        ({"turn_rate": 0.02, "gyro": 0.002}, 0.55),
        ({"speed": 0.15, "jitter": 0.002}, 0.35),
    ],
)
def test_a_base_that_rolls_with_a_zero_twist_is_not(rate_hz, motion, within_s):
    still = verdicts(rate_hz, 8, moves_from=5, **motion)
    assert still[5 * rate_hz - 1]
    assert not still[math.ceil((5 + within_s) * rate_hz) :].any()


@pytest.mark.parametrize("speed", [0.02, 0.5, math.nan])
def test_nor_is_one_whose_twist_moves_while_its_pose_is_frozen(speed):
    stillness = Stillness()
    for step in range(100):
        stillness.add(Odometry(step / 50, Pose2(), speed * (step > 50), 0.0))
    assert not stillness.still
