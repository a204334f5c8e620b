"""The simulated arm, tools and tree, moved by script."""

import mujoco
import numpy as np
import pinocchio as pin
import pytest
import xacro
from benchmarks.stand import FRAME, RADIUS_M, Stand

from orchard.arm import builtin_arm
from orchard.geometry import apply, invert, transform
from orchard.harvest.end_effectors.base import Stroke
from orchard.resources import DATA
from orchard.sim.force_sensor import ForceSensor
from orchard.sim.physics.crop import Crop
from orchard.sim.physics.robot import arm_addresses, compiled, robot_spec
from orchard.sim.physics.solids import Solids
from orchard.sim.receivers import Receivers
from orchard.sim.scenario import Scenario

FAR = 0, 0.5, 0.3


def gripped(tool="cup", holds_n=16, **more):
    stand = Stand(tool, **more)
    stand.picker.crop.strengths_n[:], stand.picker.crop.stiffness_n_m[:] = holds_n, 650
    stand.picker.set_canopy(stand.picker.canopy)
    stand.move((0, 0, 0))
    assert stand.grip()
    return stand


def fruit_in_frame(stand):
    return apply(invert(FRAME), stand.picker.fruit_at(stand.time))


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
def test_the_model_has_the_poses_and_the_inertia_of_another_library(name):
    arm, random = builtin_arm(name, vehicle=True, lift=True), np.random.default_rng(0)
    urdf = xacro.process_file(str(DATA / "urdf/orchard_robot.urdf.xacro"), mappings={"arm": name, "lift": "true"})
    theirs = pin.buildModelFromXML(urdf.toxml())
    (model, data), their_data = compiled(robot_spec(arm, 0.03).copy(), arm), theirs.createData()
    joints = arm_addresses(model, arm)
    for state in random.uniform(arm.lower, arm.upper, (5, len(joints))):
        data.qpos[joints] = state
        mujoco.mj_forward(model, data)
        pin.framesForwardKinematics(theirs, their_data, state)
        tip = their_data.oMf[theirs.getFrameId("tool_tip")]
        np.testing.assert_allclose(data.body("tool_tip").xpos, tip.translation, atol=1e-9)
        np.testing.assert_allclose(data.body("tool_tip").xmat, tip.rotation.ravel(), atol=1e-9)
        inertia = np.zeros((model.nv, model.nv))
        for column, unit in zip(inertia, np.eye(model.nv), strict=True):
            mujoco.mj_mulM(model, data, column, unit)
        without_motors = (inertia - np.diag(model.dof_armature))[np.ix_(joints, joints)]
        np.testing.assert_allclose(np.triu(without_motors), np.triu(pin.crba(theirs, their_data, state)), atol=0.01)


@pytest.mark.parametrize("gap", [-0.001, 0.001])
def test_an_ideal_arm_touches_by_its_true_shape(ur5e, gap):
    ball = apply(ur5e.pose(ur5e.home), np.array([0, 0, -0.035 + 0.01 + gap]))  # before the cup's mouth
    assert Solids(ur5e, np.r_[ball, ball, 0.01][None]).touched(ur5e.home) == (gap < 0)


def test_the_flange_bears_the_tool_and_its_sensor_has_noise_and_drift():
    np.testing.assert_allclose(Stand().picker.load, (0, 0, -0.5 * 9.81), atol=0.05)
    sensors = [ForceSensor(np.random.default_rng(seed)) for seed in range(200)]
    at_once, soon, later = (
        np.array([each.read(now, np.zeros(3), np.eye(3)) for each in sensors]) for now in (0, 0.01, 600)
    )
    assert np.std(soon - at_once) == pytest.approx(0.3 * 2**0.5, rel=0.15)
    assert np.std(later - soon) > 1.3


def test_strengths_are_those_of_the_published_pulls():
    strengths = Crop(np.full(2000, 0.04), Scenario(), np.random.default_rng(0)).strengths_n
    assert (np.median(strengths), strengths.max()) == pytest.approx((16, 38), abs=1)
    assert np.mean(strengths > 25) == pytest.approx(3 / 22, abs=0.05)


def test_a_twig_bends_by_its_thickness_and_a_post_leaves_only_the_wand_to_give():
    def newtons(radius):
        stand = Stand(fruit=FAR, branches=[-0.3, 0, -0.035 + radius, 0.02, 0, -0.035 + radius, radius])
        rows = stand.move((0, 0, 0.01), 0.03)
        assert (stand.picker.contacts, len(stand.picker.touches)) == (0, 1)
        return rows[-1, 1]

    assert newtons(0.005) / newtons(0.004) == pytest.approx(1.25**4, rel=0.2)
    assert newtons(0.05) == pytest.approx(2000 * 0.01, rel=0.2)


@pytest.mark.parametrize(("speed", "contacts"), [(0.2, 0), (0.5, 1)])
def test_a_quick_touch_is_a_contact(speed, contacts):
    stand = Stand(fruit=FAR, branches=[-0.3, 0, -0.035, 0.02, 0, -0.035, 0.003])
    stand.move((0, 0, 0.1), speed)
    assert stand.picker.contacts == contacts


def test_a_careless_tool_pushes_a_fruit_away_and_that_knocks_its_neighbour_off():
    stand = Stand(fruit=[(0, 0, 0), (0, 0, 2 * RADIUS_M + 0.002)], stalk_length_m=0.025)
    stand.picker.crop.strengths_n[:] = 100, 0.2
    stand.move((0, 0, 0.015), 0.03)
    assert fruit_in_frame(stand)[:, 2] == pytest.approx((0.017, 0.091), abs=0.003)
    assert stand.picker.hanging.all()
    stand.move((0, 0, -0.1))
    stand.move((0, 0, 0.06), 0.8)
    stand.wait(2)
    assert (stand.picker.knocked_off, stand.picker.taken, stand.picker.binned) == ([1], [], [])
    assert stand.picker.bruises[1] > 5


def test_fruit_near_the_tool_sways_as_far_as_the_scenario_says():
    stand, places = Stand(fruit_sway_m=0.02), []
    stand.wait(3)
    for _ in range(70):
        stand.wait(0.025)
        places.append(stand.picker._stop.fruit.centres[0])
    assert np.linalg.norm(np.ptp(places, axis=0)) / 2 == pytest.approx(0.02, rel=0.25)


@pytest.mark.parametrize(
    ("place", "seals"), [((0.01, 0, 0), True), ((0.018, 0, 0), False), ((0, 0, 0.001), True), ((0, 0, 0.008), False)]
)
def test_a_cup_needs_a_seal(place, seals):
    stand = Stand(fruit=place)
    stand.move((0, 0, 0))
    assert stand.grip() == seals


@pytest.mark.parametrize("tool", ["cup", "fingers"])
@pytest.mark.parametrize("holds_n", [8, 22])
def test_a_stalk_parts_at_its_strength(tool, holds_n):
    stand = gripped(tool, holds_n)
    assert stand.move((0, 0, -0.15), 0.05)[:, 1].max() == pytest.approx(holds_n + 1, abs=2)
    assert (stand.picker.held, stand.picker.hanging[0], len(stand.picker.taken)) == (0, False, 1)


@pytest.mark.parametrize("tool", ["cup", "fingers"])
def test_a_fruit_that_holds_harder_than_the_tool_slips_and_stays_on_the_tree(tool):
    stand = gripped(tool, 120)
    assert 25 < stand.move((0, 0, -0.25))[:, 1].max() < 60
    stand.wait(0.5)
    assert (stand.picker.state(0).holding, stand.picker.hanging[0], stand.picker.dropped) == (False, True, [])


@pytest.mark.parametrize(("friction", "held"), [(0.8, 0), (0.1, None)])
def test_fingers_need_friction(friction, held):
    stand = gripped("fingers")
    stand.picker._stop.model.geom_friction[:, 0] = friction
    stand.move((0, 0, -0.15))
    stand.wait(0.5)
    assert stand.picker.held == held


def test_a_twist_weakens_a_stalk():
    stand = gripped(holds_n=30)
    peak = np.vstack([stand.move((0, 0, 0), roll=np.radians(100)), stand.move((0, 0, -0.15))])[:, 1].max()
    assert (stand.picker.held, stand.picker.hanging[0]) == (0, False)
    assert 13 < peak < 22


@pytest.mark.parametrize("over_the_bin", [True, False])
def test_a_fruit_that_is_let_go_falls_and_counts_only_in_the_bin(over_the_bin):
    stand = gripped()
    stand.move((0, 0, -0.15))
    if over_the_bin:
        stand.go(np.array([stand.picker.positions, stand.picker.arm.home]), 4.0)
    stand.picker.grip(False, stand.time)
    stand.wait(0.05)
    assert stand.picker.binned == []
    stand.wait(2)
    assert (stand.picker.binned, stand.picker.dropped) == (([0], []) if over_the_bin else ([], [0]))
    assert (stand.picker.bruises[0] > 20) == over_the_bin


@pytest.mark.parametrize(("aside", "caught"), [(0.04, True), (0.07, False)])
def test_a_funnel_catches_only_what_lands_near_its_middle(aside, caught):
    arm = builtin_arm("ur5e", vehicle=True, lift=True)
    receivers, mouth = Receivers(arm), arm.pose(arm.home, "funnel_left")
    assert receivers.hold(np.r_[(mouth @ transform((aside, 0, 0.04)))[:3, 3], 0.04], arm.home) == caught
    assert not receivers.hold(np.r_[(mouth @ transform((aside, 0, 0.1)))[:3, 3], 0.04], arm.home)


def test_a_held_fruit_stays_held_when_the_model_is_built_again():
    stand = gripped()
    stand.move((0, 0, -0.15))
    stand.picker.set_canopy(stand.picker.canopy)
    stand.move((0, 0, -0.1))
    assert stand.picker.held == 0
    assert fruit_in_frame(stand)[0] == pytest.approx((0, 0, -0.1), abs=0.006)


@pytest.mark.parametrize(("roll_deg", "force_n", "is_cut"), [(0, 150, True), (0, 60, False), (50, 150, False)])
def test_blades_cut_only_a_stalk_that_is_between_them_and_only_with_force_enough(roll_deg, force_n, is_cut):
    stand = Stand("cutter", stalk_length_m=0.12)
    stand.move((0, 0, -0.1), roll=np.radians(roll_deg))
    stand.move((0, 0, 0))
    assert stand.grip()
    stand.picker.move_blades(Stroke(0, force_n))
    stand.wait(0.6)
    assert (stand.picker.hanging[0], stand.picker.state(0).jaw > 0.001) == (not is_cut, force_n < 100)
