import numpy as np
import pytest

from orchard.harvest.running.force import ForceSense, Touched
from orchard.sim.touch import Solids

WEIGHT, PUSH = np.array([0, 0, -6.0]), np.array([1.0, 0, 0])


def pressed_against_a_post():
    sense = ForceSense()
    sense.on_force(0.0, WEIGHT)
    approach = sense.guard(lambda: 4)
    sense.on_force(1.0, WEIGHT + 80 * PUSH)
    with pytest.raises(Touched, match="80 N"):
        approach(1.0)
    return sense


def test_backing_away_from_a_hard_touch_is_stopped_only_by_a_harder_one():
    sense = pressed_against_a_post()
    way_back = sense.guard(lambda: 25)
    for newtons in (100, 60, 0, 20):
        sense.on_force(1.1, WEIGHT + newtons * PUSH)
        way_back(1.1)
    sense.on_force(1.1, WEIGHT + 30 * PUSH)
    with pytest.raises(Touched):
        way_back(1.1)


def test_a_later_move_has_its_usual_limit():
    sense = pressed_against_a_post()
    sense.forget_touch()
    approach = sense.guard(lambda: 4)
    sense.on_force(1.1, WEIGHT + 85 * PUSH)
    with pytest.raises(Touched, match="5 N"):
        approach(1.1)


@pytest.mark.parametrize("gap", [-0.002, 1e-5])
@pytest.mark.parametrize(("link", "tool_only"), [("tool", True), ("forearm_link", False)])
def test_the_simulator_puts_the_lightest_touch_down_to_the_right_part(ur5e, link, tool_only, gap):
    spheres = ur5e.placed_spheres(ur5e.home)
    own = spheres[ur5e.spheres[:, 5] == ur5e.links.index(link)]
    outwards = np.array([0, 0, -1.0 if tool_only else 1.0])
    outermost = own[(own[:, :3] @ outwards + own[:, 3]).argmax()]
    centre = outermost[:3] + (outermost[3] + 0.005 + gap) * outwards
    assert Solids(ur5e, np.r_[centre, centre, 0.005][None]).push(ur5e.home).tool_only == tool_only
