"""The sequencer's robot against the one that the other nodes have."""

import pytest
import xacro

from orchard.arm import builtin_arm
from orchard.arm.comparison import tool_disagreement
from orchard.resources import DATA


def described(old="", new="", **arguments):
    text = xacro.process_file(str(DATA / "urdf" / "orchard_robot.urdf.xacro"), mappings=arguments).toxml()
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        (described(), 0),
        (described(vehicle="false"), 0),
        (described("tool_tip", "suction_cup", vehicle="false"), 0),
        (described('xyz="0 0 0.29"', 'xyz="0 0 0.35"'), 0.06),
        (described('xyz="0 0 0.1625"', 'xyz="0 0 0.2625"'), 0.1),
        (described('xyz="-0.3922 0 0.1333"', 'xyz="-0.3925 0 0.1333"'), 0.0003),
        (described('xyz="-0.3922 0 0.1333"', 'xyz="-0.4922 0 0.1333"', vehicle="false"), 0.11),
    ],
    ids=["same", "arm alone", "another tool link", "longer tool", "higher", "calibrated", "longer arm alone"],
)
def test_the_disagreement_is_measured_at_the_tool(text, metres):
    assert tool_disagreement(builtin_arm("ur5e", vehicle=True), text) == pytest.approx(metres, rel=0.2, abs=1e-9)


def test_a_description_of_something_else_says_nothing(ur5e):
    assert tool_disagreement(ur5e, described(arm="sv3x")) is None
    assert tool_disagreement(ur5e, described("elbow_joint", "knee_joint")) is None
