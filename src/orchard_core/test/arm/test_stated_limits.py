"""Each limit that a URDF or joint_limits.yaml states narrows the arm, and none widens it."""

import math

import numpy as np
import pytest

from orchard.arm import load_arm
from orchard.errors import InputError
from orchard.harvest.settings import HarvestSettings

HARD = '<limit lower="-2" upper="2" velocity="1.5" effort="9" {}/>'
COMMAND = '<ros2_control name="c" type="system"><joint name="swing"><command_interface name="{}">{}</command_interface>'


def controlled(interface, low, high):
    params = f'<param name="min">{low}</param><param name="max">{high}</param>'
    return COMMAND.format(interface, params) + "</joint></ros2_control>"


def load(folder, inside="", beside="", stored=None, limit="", kind="revolute"):
    (folder / "arm.urdf").write_text(f"""<robot name="arm"><link name="foot"/>
      <link name="boom"><collision><geometry><sphere radius="0.03"/></geometry></collision></link>
      <joint name="swing" type="{kind}"><parent link="foot"/><child link="boom"/>{HARD.format(limit)}{inside}</joint>
      {beside}</robot>""")
    (folder / "limits.yaml").write_text(f"joint_limits: {{swing: {{{stored}}}}}")
    return load_arm(folder / "arm.urdf", joint_limits=stored and folder / "limits.yaml")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (-2, 2, 1.5, 5, 100)),
        ({"inside": '<safety_controller soft_lower_limit="-0.4" soft_upper_limit="3"/>'}, (-0.4, 2, 1.5, 5, 100)),
        ({"inside": '<safety_controller k_velocity="10"/>'}, (-2, 2, 1.5, 5, 100)),
        ({"beside": controlled("position", -3, 0.5)}, (-2, 0.5, 1.5, 5, 100)),
        ({"beside": controlled("position", "{-2*pi}", "{2*pi}")}, (-2, 2, 1.5, 5, 100)),
        ({"beside": controlled("velocity", -0.7, 0.9)}, (-2, 2, 0.7, 5, 100)),
        ({"limit": 'acceleration="4" deceleration="3" jerk="20"'}, (-2, 2, 1.5, 3, 20)),
        ({"stored": "has_soft_limits: true, soft_lower_limit: -1, soft_upper_limit: 0.2"}, (-1, 0.2, 1.5, 5, 100)),
        ({"stored": "has_soft_limits: false, soft_lower_limit: 0, soft_upper_limit: 0"}, (-2, 2, 1.5, 5, 100)),
        ({"stored": "max_velocity: 9, max_acceleration: 9, max_jerk: 900"}, (-2, 2, 1.5, 5, 100)),
        ({"stored": "max_acceleration: 4, max_deceleration: -2, max_jerk: 30"}, (-2, 2, 1.5, 2, 30)),
    ],
)
def test_the_tightest_limit_holds(tmp_path, given, expected):
    arm = load(tmp_path, **given)
    limits = HarvestSettings().limits(arm)
    assert (*arm.lower, *arm.upper, *limits.speed, *limits.acceleration, limits.jerk) == expected


@pytest.mark.parametrize(("soft", "upper"), [(1, 1), (0, math.tau)])
def test_soft_limits_give_a_continuous_joint_ends_unless_they_are_zeros(tmp_path, soft, upper):
    arm = load(
        tmp_path, f'<safety_controller soft_lower_limit="-{soft}" soft_upper_limit="{soft}"/>', kind="continuous"
    )
    assert (arm.upper[0], arm.beyond_limits(np.array([1.5]))[0] > 0) == (upper, bool(soft))


def test_soft_limits_outside_the_range_are_refused(tmp_path):
    with pytest.raises(InputError, match="leave nothing of its range"):
        load(tmp_path, '<safety_controller soft_lower_limit="2.5" soft_upper_limit="3"/>')


def test_a_gentle_setting_does_not_lengthen_a_stop_but_the_robots_own_limit_does(tmp_path):
    gentle = HarvestSettings(acceleration_rad_s2=0.5)
    assert [gentle.deceleration(load(tmp_path, limit=own))[0] for own in ("", 'acceleration="2"')] == [5, 2]
