"""The plugin in a real move_group. Coal rechecks what a controller would execute."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin
from benchmarks.move_group import (
    as_executed,
    joint_request,
    mesh_object,
    orientation_of,
    planning_only,
    pose_goal,
    replace_world,
    running_move_group,
    set_octomap,
)
from benchmarks.referee import ShapeReferee, densify
from benchmarks.watching import spinning_node
from geometry_msgs.msg import Pose
from moveit_msgs.msg import (
    AllowedCollisionEntry,
    AttachedCollisionObject,
    CollisionObject,
    Constraints,
    MoveItErrorCodes,
    PlanningScene,
    PlanningSceneComponents,
)
from moveit_msgs.srv import GetPlanningScene
from shape_msgs.msg import Plane
from std_msgs.msg import String
from std_srvs.srv import Empty

from orchard.arm import builtin_arm, load_arm
from orchard.geometry import transform
from orchard.harvest.scene import Scene
from orchard.io.ros_messages import seconds
from orchard.planning import CollisionChecker, Obstacles
from orchard.trees import Tree
from orchard_bringup.configuration import config, moveit_parameters
from orchard_nodes.moveit.move_group import MoveGroup
from orchard_nodes.moveit.paths import MoveItPaths
from orchard_nodes.moveit.shapes import collision_object
from orchard_nodes.settings import SequencerSettings

PLANNERS = ("DRIRRTstarGC", "TSPRRT")
KERNEL = "checked by the collision kernel"
EXTRA = {
    "OnMoveIt": {"type": "orchard::DRIRRTstarGC", "checker": "moveit"},
    "Seeded": {"type": "orchard::DRIRRTstarGC", "seed": 7, "simplify_solutions": True},
    "Unshortened": {"type": "orchard::DRIRRTstarGC", "seed": 7, "shorten": False},
    "Tiny": {"type": "orchard::DRIRRTstarGC", "step": 1e-8},
    "Misspelt": {"type": "orchard::TSPRRT", "gravty": 0.5},
    "Wordy": {"type": "orchard::TSPRRT", "gravity": "strong"},
    "Raw": {"type": "geometric::RRTConnect", "simplify_solutions": False},
}


class Bench:
    """An arm that has to swing past 5 mm branches."""

    def __init__(self, name, node, folder):
        self.arm, self.node, self.moveit = builtin_arm(name), node, MoveGroup(node)
        self.files = expand_builtin(name, folder)
        self.start = self.arm.home
        self.goal = self.start - (1.6, 0, 0, 0, 0, 0)
        wands = self.arm.pose(np.linspace(self.start, self.goal, 5)[1:4])[:, :3, 3] + (0, 0, 0.12)
        out = wands * (1, 1, 0) / np.linalg.norm(wands[:, :2], axis=1)[:, None]
        self.branches = Obstacles(capsules=np.column_stack([wands - 0.12 * out, wands + 0.4 * out, [0.005] * 3]))
        assert not CollisionChecker(self.arm, self.branches).path_free([self.start, self.goal])

    def set_world(self, *more, branches=True):
        replace_world(self.moveit, *[collision_object("branches", self.arm.root, self.branches)] * branches, *more)

    def request(self, planner="DRIRRTstarGC", goals=None, **fields):
        goals = self.goal[None] if goals is None else np.array(goals)
        return joint_request(self.arm.joint_names, self.start, goals, planner_id=planner, **fields)

    def solved(self, request, checked=KERNEL, obstacles=None, ball=None):
        response = self.moveit.plan(request)
        code = response.error_code
        assert code.val == MoveItErrorCodes.SUCCESS, code.message
        assert code.source.startswith("orchard::")
        assert checked in code.message
        path, referee = as_executed(response), ShapeReferee(*self.files, obstacles or self.branches)
        assert not set().union(*(referee.contacts(state, ball) for state in densify(path, 0.004)))
        np.testing.assert_allclose(path[0], self.start, atol=1e-6)
        speeds = np.abs(np.diff(path[:-1], axis=0)) / 0.005
        assert (speeds <= 1.02 * self.arm.max_speed).all()
        return path

    def refused(self, request):
        code = self.moveit.plan(request).error_code
        assert code.val != MoveItErrorCodes.SUCCESS
        return code.message


@contextmanager
def make_bench(name, folder, **changes):
    parameters = moveit_parameters(name, vehicle="false") | changes
    parameters["ompl"]["planner_configs"] |= EXTRA
    parameters["ompl"]["arm"]["planner_configs"] += list(EXTRA)
    with running_move_group(parameters, namespace := f"/{folder.name}") as process, spinning_node(namespace) as node:
        yield Bench(name, node, folder), process


@pytest.fixture(scope="module")
def benches(tmp_path_factory):
    with (
        make_bench("ur5e", tmp_path_factory.mktemp("ur")) as ur,
        make_bench("sv3x", tmp_path_factory.mktemp("sv")) as sv,
    ):
        yield {"ur5e": ur[0], "sv3x": sv[0]}


@pytest.fixture
def bench(benches, request):
    chosen = benches[getattr(request, "param", "ur5e")]
    chosen.set_world()
    return chosen


def tool_at(bench, state, shift=0.0):
    return pose_goal("tool_tip", bench.arm.root, transform([shift] * 3) @ bench.arm.pose(state))


def far_mesh():
    return mesh_object("crate", "arm_base_link", [(3, 0, 0), (4, 0, 0), (3, 1, 0)])


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize("bench", ["ur5e", "sv3x"], indirect=True)
def test_joint_and_pose_goals(bench, planner):
    request = bench.request(planner)
    assert bench.moveit.plan(request).error_code.source == f"orchard::{planner}"
    np.testing.assert_allclose(bench.solved(request)[-1], bench.goal, atol=1e-6)
    request.goal_constraints = [tool_at(bench, bench.goal)]
    np.testing.assert_allclose(bench.arm.pose(bench.solved(request)[-1]), bench.arm.pose(bench.goal), atol=3e-3)


@pytest.mark.parametrize("planner", PLANNERS)
def test_every_goal_counts_and_not_just_the_first(bench, planner):
    near = bench.start + (0.2, 0, 0, 0, 0, 0)
    np.testing.assert_allclose(bench.solved(bench.request(planner, [bench.goal, near]))[-1], near, atol=1e-6)
    request = bench.request(planner)
    request.goal_constraints = [tool_at(bench, bench.goal, shift=5.0), tool_at(bench, bench.goal)]
    np.testing.assert_allclose(bench.arm.pose(bench.solved(request)[-1]), bench.arm.pose(bench.goal), atol=3e-3)


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_path_constraint_keeps_the_tool_upright(bench, planner):
    upright = Constraints(
        orientation_constraints=[
            orientation_of("tool_tip", bench.arm.root, bench.arm.pose(bench.start), (0.15, 0.15, 7))
        ]
    )
    path = bench.solved(bench.request(planner, path_constraints=upright, allowed_planning_time=30.0))
    tilts = np.arccos(np.clip(bench.arm.pose(path)[:, :3, 2] @ bench.arm.pose(bench.start)[:3, 2], -1, 1))
    assert tilts.max() < 0.23


def test_an_attached_fruit_is_carried_clear_and_needs_its_touch_links(bench):
    x, y, z = bench.arm.pose((bench.start + bench.goal) / 2)[:3, 3] - (0, 0, 0.03)
    below = Obstacles(spheres=[(x, y, z, 0.01)])
    assert CollisionChecker(bench.arm, below).path_free([bench.start, bench.goal])
    bench.set_world(collision_object("twig", bench.arm.root, below), branches=False)
    fruit = collision_object("fruit", "tool_tip", Obstacles(spheres=[(0, 0, 0, 0.05)]))
    request = bench.request()
    request.start_state.attached_collision_objects = [
        held := AttachedCollisionObject(link_name="tool_tip", object=fruit)
    ]
    assert "fruit touches tool" in bench.refused(request)
    held.touch_links = ["tool"]
    bench.solved(request, obstacles=below, ball=("tool_tip", 0.05))


def test_the_allowed_collision_matrix_lets_the_arm_through_leaves(bench):
    bench.set_world(collision_object("leaves", bench.arm.root, bench.branches), branches=False)
    client = bench.node.create_client(GetPlanningScene, "get_planning_scene")
    assert client.wait_for_service(10)
    wanted = PlanningSceneComponents(components=PlanningSceneComponents.ALLOWED_COLLISION_MATRIX)
    matrix = client.call(GetPlanningScene.Request(components=wanted), 10).scene.allowed_collision_matrix
    for row in matrix.entry_values:
        row.enabled.append(True)
    matrix.entry_names.append("leaves")
    matrix.entry_values.append(AllowedCollisionEntry(enabled=[True] * len(matrix.entry_names)))
    assert bench.moveit.apply(PlanningScene(is_diff=True, allowed_collision_matrix=matrix))
    path = bench.solved(bench.request(), obstacles=Obstacles(spheres=[(9, 9, 9, 1)]))
    assert np.abs(path - bench.start)[:, 1:].max() < 1e-6


@pytest.mark.parametrize("planner", PLANNERS)
def test_parallel_attempts(bench, planner):
    bench.solved(bench.request(planner, num_planning_attempts=6))


@pytest.mark.parametrize("planner", PLANNERS)
def test_meshes_in_the_world_go_into_the_kernel_near_or_far(bench, planner):
    ends = bench.branches.capsules[:, :6].reshape(-1, 2, 3)
    blades = np.concatenate([ends, ends[:, 1:] + (0, 0, 0.05)], axis=1)
    assert not CollisionChecker(bench.arm, Obstacles.of_mesh(blades)).path_free([bench.start, bench.goal])
    bench.set_world(far_mesh(), mesh_object("blades", bench.arm.root, blades), branches=False)
    bench.solved(bench.request(planner), obstacles=Obstacles.of_mesh(blades))


def test_the_true_shapes_serve_where_the_spheres_are_too_wide(bench):
    tip = bench.arm.pose(bench.goal)
    grain = Obstacles(spheres=[(*(tip[:3, 3] - 0.029 * tip[:3, 2]), 0.002)])  # 4 mm from the cup's flat face
    bench.set_world(collision_object("grain", bench.arm.root, grain), branches=False)
    bench.solved(bench.request(), obstacles=grain)


def test_moveits_checker_serves_when_asked(bench):
    bench.solved(request := bench.request("OnMoveIt", allowed_planning_time=600.0), "because the settings ask for it")
    assert "not proved" not in bench.moveit.plan(request).error_code.message


def test_a_plane_is_where_moveit_has_it(bench):
    height = bench.arm.pose(bench.start)[2, 3] + 0.6
    roof = CollisionObject(id="roof", planes=[Plane(coef=[0.0, 0.0, 1.0, height])], plane_poses=[Pose()])
    roof.header.frame_id = bench.arm.root
    bench.set_world(roof)
    slab = [(0, 0, height + 1, 0, 0, 0, 1, 5, 5, 1)]
    bench.solved(bench.request(), obstacles=Obstacles(capsules=bench.branches.capsules, boxes=slab))
    assert "roof" in bench.refused(bench.request(goals=[(0, -1.57, 0, -1.57, 0, 0)]))


def test_an_octomap_goes_into_the_kernel(bench):
    size = 0.04
    cell = np.floor((bench.arm.pose((bench.start + bench.goal) / 2)[:3, 3] + (0, 0, 0.12)) / size).astype(int)
    bench.set_world(branches=False)
    set_octomap(bench.moveit, bench.arm.root, cell[None], size)
    voxel = Obstacles(boxes=[(*(cell + 0.5) * size, 0, 0, 0, 1, *[size / 2] * 3)])
    assert not CollisionChecker(bench.arm, voxel).path_free([bench.start, bench.goal])
    try:
        bench.solved(bench.request(), obstacles=voxel)
    finally:
        (clear := bench.node.create_client(Empty, "clear_octomap")).wait_for_service(10)
        clear.call(Empty.Request(), 10)


def test_the_sequencer_keeps_the_scene_in_step_and_leaves_other_objects_alone(bench):
    bench.set_world(far_mesh(), collision_object("orchard/fruit 9", bench.arm.root, bench.branches), branches=False)
    tree = Tree(
        bench.branches.capsules,
        np.array([(0.6, 0, 0.9, 0.04), (0.6, 0.2, 0.9, 0.04), (5, 0, 1, 0.04)]),
        np.ones(3, bool),
    )
    checker = Scene(tree, (4, 5, 6), ground_z=-0.5).checker(bench.arm, 0, 0.0)
    paths = MoveItPaths(bench.moveit, SequencerSettings(), print)
    for shown, names in (
        (checker, {"fruit 4", "fruit 5"}),
        (checker.holding(0.04), {"fruit 5", "held fruit"}),
        (checker, {"fruit 5"}),
    ):
        paths.show(shown)
        assert set(bench.moveit.object_names()) == {
            "crate",
            *(f"orchard/{n}" for n in {*names, "branches and obstacles"}),
        }
        checker.remove(0)


def test_refusals_name_the_cause(bench):
    assert "step must be from 0.0001 to 10000, not 1e-08" in bench.refused(bench.request("Tiny"))
    assert "unknown setting gravty" in bench.refused(bench.request("Misspelt"))
    assert "gravity cannot be strong" in bench.refused(bench.request("Wordy"))
    assert "at the goal, branches touches tool" in bench.refused(bench.request(goals=[(bench.start + bench.goal) / 2]))
    request = bench.request()
    request.start_state.joint_state.position = ((bench.start + bench.goal) / 2).tolist()
    assert "at the start, branches touches tool" in bench.refused(request)


def test_settings_reach_the_planner_and_a_seed_repeats(bench):
    first, again, raw = (bench.solved(bench.request(name)) for name in ("Seeded", "Seeded", "Unshortened"))
    np.testing.assert_array_equal(first, again)
    assert np.linalg.norm(np.diff(raw, axis=0), axis=1).sum() > np.linalg.norm(np.diff(first, axis=0), axis=1).sum()


def test_built_in_planners_remain_and_their_paths_are_checked_too(bench):
    referee, verdicts = ShapeReferee(*bench.files, bench.branches), set()
    for planner in ["RRTConnect"] * 10 + ["Raw"] * 3:
        response = bench.moveit.plan(bench.request(planner))
        verdicts.add(response.error_code.message)
        assert not response.error_code.source.startswith("orchard::")
        if response.error_code.val == MoveItErrorCodes.SUCCESS:
            assert not any(referee.contacts(state) for state in as_executed(response))
    assert "the planner's path is not free between its waypoints" in verdicts
    bench.set_world(branches=False)
    for planner in ("RRTConnect", "Raw"):
        near = bench.request(planner, [bench.start + 0.1, bench.goal])
        assert any(bench.moveit.plan(near).error_code.val == MoveItErrorCodes.SUCCESS for _ in range(3))


def test_an_unknown_planner_falls_back_to_the_default_and_says_which_ran(bench):
    assert bench.moveit.plan(bench.request("TSPRT")).error_code.source == "orchard::DRIRRTstarGC"


def test_a_start_that_is_the_goal(bench):
    assert len(bench.solved(bench.request(goals=[bench.start]))) == 1


@pytest.mark.parametrize("planner", ["DRIRRTstarGC", "OnMoveIt"])
@pytest.mark.parametrize("bench", ["sv3x"], indirect=True)
def test_stop_cancels_the_planning(bench, planner):
    post = Obstacles(capsules=[(0.17, 0, 0, 0.17, 0, 0.4, 0.01)])  # the first joint cannot turn past it
    bench.set_world(collision_object("post", bench.arm.root, post), branches=False)
    events = bench.node.create_publisher(String, "trajectory_execution_event", 1)
    with ThreadPoolExecutor(1) as pool:
        beyond = bench.start - (np.pi, 0, 0, 0, 0, 0)
        answer = pool.submit(bench.refused, bench.request(planner, [beyond], allowed_planning_time=600.0))
        time.sleep(1.5)
        assert not answer.done()
        events.publish(String(data="stop"))
        assert answer.result() == "no path was found"


def test_without_acceleration_limits_it_says_so_and_after_bad_settings_it_ends_cleanly(tmp_path_factory):
    with make_bench(
        "ur5e", tmp_path_factory.mktemp("bare"), robot_description_planning={"default_velocity_scaling_factor": 1.0}
    ) as (bench, process):
        assert "acceleration limit" in bench.refused(bench.request())
        assert "unknown setting" in bench.refused(bench.request("Misspelt"))
    assert process.returncode == 0


def test_sliding_endless_and_skew_joints_go_into_the_kernel(tmp_path):
    folder = Path(__file__).parents[2] / "orchard_core" / "test"
    urdf, srdf = tmp_path / "arm.urdf", tmp_path / "arm.srdf"
    urdf.write_text((folder / "awkward.urdf").read_text().replace('"j2" type="revolute"', '"j2" type="continuous"'))
    group = '<group name="arm"><chain base_link="floor" tip_link="tip"/></group></robot>'
    srdf.write_text((folder / "awkward.srdf").read_text().replace("</robot>", group))
    arm, random = load_arm(urdf, srdf, tool="tip"), np.random.default_rng(0)
    balls = Obstacles(spheres=np.column_stack([random.uniform((-0.8, -0.8, 0.4), 0.9, (40, 3)), [0.04] * 40]))
    checker, states = CollisionChecker(arm, balls), random.uniform(arm.lower, arm.upper, (60, 7))
    parameters = planning_only(urdf, srdf, arm.joint_names, 4.0, ompl=config("ompl_planning.yaml"))
    with running_move_group(parameters, "/awkward"), spinning_node("/awkward") as node:
        replace_world(moveit := MoveGroup(node), collision_object("balls", "floor", balls))
        for start, goal in states[checker.states_free(states)][:12].reshape(6, 2, 7):
            response = moveit.plan(joint_request(arm.joint_names, start, goal[None]))
            assert response.error_code.message == KERNEL
            points = response.trajectory.joint_trajectory.points
            path = np.array([point.positions for point in points])
            assert checker.path_free(path)
            np.testing.assert_allclose(path[0], start, atol=1e-6)
            np.testing.assert_allclose(arm.pose(path[-1]), arm.pose(goal), atol=1e-6)
            assert np.abs(np.diff(path, axis=0)).max() < 2.05 * seconds(points[1].time_from_start)
