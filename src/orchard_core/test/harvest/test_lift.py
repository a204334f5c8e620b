"""The built-in robot on its lift, and other arms that stand on sliding joints."""

from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
import xacro
from benchmarks.harvest_referee import faults

from orchard.arm import builtin_arm, load_arm
from orchard.arm.ik import InverseKinematics
from orchard.arm.outline import outline_of
from orchard.errors import InputError
from orchard.geometry import apply, transform
from orchard.harvest.planning.harvester import Harvester, plan_harvest
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings
from orchard.mission.outline import navigator_values
from orchard.navigation.settings import NavigatorSettings
from orchard.perception.space import working_bounds
from orchard.planning import CollisionChecker, Obstacles
from orchard.resources import DATA
from orchard.sim.bumper import Bumper
from orchard.sim.picker import Picker
from orchard.trees import Tree

FRUIT = np.array([(0.1, 1.35, 2.8, 0.04), (-0.2, -1.3, 0.6, 0.04), (0.2, 1.0, 1.8, 0.04)])
TREE = Tree(np.array([(-1, 1.0, 1.9, 1, 1.0, 1.9, 0.01)]), FRUIT, np.ones(3, bool))


def expanded(folder, **arguments):
    paths = folder / "robot.urdf", folder / "robot.srdf"
    for path in paths:
        source = DATA / "urdf" / f"orchard_robot{path.suffix}.xacro"
        path.write_text(xacro.process_file(str(source), mappings=arguments).toxml())
    return paths


@pytest.fixture(scope="module")
def lifted():
    return builtin_arm("ur5e", vehicle=True, lift=True)


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
@pytest.mark.parametrize("axis", ["0 1 0", "0.6 0.48 0.64"])
def test_ik_stays_in_closed_form_on_any_slides(name, axis, tmp_path):
    urdf, srdf = expanded(tmp_path, arm=name, lift="true")
    urdf.write_text(urdf.read_text().replace('<axis xyz="0 1 0"/>', f'<axis xyz="{axis}"/>'))
    arm, model = load_arm(urdf, srdf, tool="tool_tip"), pin.buildModelFromUrdf(str(urdf))
    ik, data = InverseKinematics(arm), model.createData()
    assert ik.geometry
    for state in np.random.default_rng(0).uniform(arm.lower, arm.upper, (10, 8)):
        solutions = ik.solve(arm.pose(state)[None], near=state)[0]
        solutions = solutions[np.isfinite(solutions[:, 0])]
        assert np.abs(np.sin((solutions - state) / 2)).max(axis=1).min() < 1e-6
        assert (arm.beyond_limits(solutions)[:, :2] <= 0).all()
        for solution in solutions:
            pin.framesForwardKinematics(model, data, solution)
            np.testing.assert_allclose(data.oMf[model.getFrameId("tool_tip")].homogeneous, arm.pose(state), atol=1e-6)


def test_no_part_of_the_arm_leaves_the_map_or_its_reach(lifted):
    base = transform((1, 2, 0), (0, 0, 0.7))
    low, high = working_bounds(lifted, base)
    for state in np.random.default_rng(0).uniform(lifted.lower, lifted.upper, (300, 8)):
        spheres = lifted.placed_spheres(state)
        centres = apply(base, spheres[:, :3])
        assert ((centres - spheres[:, 3:] > low) & (centres + spheres[:, 3:] < high)).all()
        assert lifted.carriage.distances(lifted.pose(state)[:3, 3]) <= lifted.carriage.reach


def test_it_picks_what_the_fixed_arm_cannot_and_drops_it_in_the_funnel(lifted, tmp_path):
    scene, settings = Scene(TREE, (0, 1, 2)), HarvestSettings()
    fixed = plan_harvest(Harvester(builtin_arm("ur5e", vehicle=True), scene, settings))
    assert [outcome.status for outcome in fixed.outcomes[:2]] == ["unreachable"] * 2
    plan = plan_harvest(Harvester(lifted, scene, settings))
    assert [outcome.status for outcome in plan.outcomes] == ["picked"] * 3
    assert faults(*expanded(tmp_path, lift="true"), "tool_tip", scene, settings, plan.legs) == []

    picker = Picker(lifted, TREE, 0, np.random.default_rng(0))
    for leg in plan.legs:
        states, speeds = leg.trajectory.positions, leg.trajectory.velocities[:, :2]
        assert (np.abs(np.diff(speeds, axis=0)) <= 2.001 * np.diff(leg.trajectory.times)[:, None]).all()
        picker.positions = states[-1]
        assert picker.receivers.over_funnel(picker.positions) == (leg.kind == "drop" or leg is plan.legs[-1])
        if leg.kind == "drop" and leg.fruit == 0:
            assert states[:, 0].min() > 0.8  # the lift stays up


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
def test_each_drop_is_over_a_funnel_and_can_rise_inside_the_space_that_is_kept_clear(name):
    arm = builtin_arm(name, vehicle=True, cameras=True, lift=True)
    picker, loaded = Picker(arm, TREE, 0, np.random.default_rng(0)), CollisionChecker(arm, Obstacles()).holding(0.05)
    *_, half_width, top = outline_of(arm).bounds
    drops = arm.drop_states(arm.home)[:-1]
    assert sorted(np.sign(arm.pose(drops)[:, 1, 3].round(1))) == [-1, 0, 1]
    for drop in drops:
        picker.positions = raised = np.r_[0.55, drop[1:]]
        spheres = arm.placed_spheres(raised)
        assert picker.receivers.over_funnel(picker.positions)
        assert loaded.path_free([drop, raised])
        assert (np.abs(spheres[:, 1]) + spheres[:, 3]).max() < half_width - 0.025  # a margin, and half a cell
        assert (spheres[:, 2] + spheres[:, 3]).max() < top
    np.testing.assert_array_equal(arm.nearest_drops(drops + 0.1)[:, 1:], drops[:, 1:])


def test_a_users_drop_state_is_used_in_place_of_home(tmp_path):
    urdf, srdf = expanded(tmp_path)
    state = (
        '<group_state name="drop_fruit_left" group="arm"><joint name="shoulder_pan_joint" value="{}"/></group_state>'
    )
    text = srdf.read_text()
    srdf.write_text(text.replace("</robot>", state.format(-1.0) + "</robot>"))
    tree = Tree(np.empty((0, 7)), np.array([(0.1, 0.9, 1.1, 0.04)]), np.ones(1, bool))
    plan = plan_harvest(Harvester(load_arm(urdf, srdf, tool="tool_tip"), Scene(tree, (0,)), HarvestSettings()))
    assert [leg.trajectory.positions[-1, 0] for leg in plan.legs if leg.kind == "drop"] == [-1.0]
    srdf.write_text(text.replace("</robot>", state.format(9) + "</robot>"))
    with pytest.raises(InputError, match="within their limits"):
        load_arm(urdf, srdf, tool="tool_tip")


def test_the_mast_counts_for_the_navigator_and_in_the_simulator(lifted):
    usual = NavigatorSettings()
    assert replace(usual, **navigator_values(builtin_arm("ur5e", vehicle=True))) == usual
    expected = {"front_m": 0.8, "rear_m": 0.8, "width_m": 0.9, "height_m": 2.4, "arm_reach_m": 1.62}
    values = navigator_values(lifted)
    assert len(values.pop("headroom_mounts")) == 12
    assert values == pytest.approx(expected)
    for height, struck in ((2.3, True), (2.4, False)):
        limb = np.array([(0.33, -1, height, 0.33, 1, height, 0.01)])
        assert Bumper(limb, lifted.fixtures).touches(np.eye(4)) == struck
