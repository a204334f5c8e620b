import threading
from dataclasses import fields, replace

import numpy as np
import pytest
from benchmarks.paper_scenes import arm_among_obstacles, narrow_passage, scattered
from benchmarks.referee import SphereReferee, densify
from hypothesis import given
from hypothesis import strategies as st

from orchard import _native
from orchard.arm import load_arm
from orchard.geometry import wrap
from orchard.io.problems import read_problems
from orchard.planning import CollisionChecker, DrIrrtSettings, Obstacles, TspRrtSettings, plan
from orchard.planning.points import point_robot, sphere_chain

both = pytest.mark.parametrize("kind", [DrIrrtSettings, TspRrtSettings])
PLANE = point_robot((-2, -2), (2, 2))
DISC = CollisionChecker(PLANE, Obstacles(spheres=[(0, 0, 0, 1)]))
WALLED = CollisionChecker(PLANE, Obstacles(boxes=[(0, 0, 0, 0, 0, 0, 1, 0.001, 3, 1)]))
LEFT, RIGHT = (-1.5, 0), (1.5, 0)
ROUND_THE_DISC = 2 * np.sqrt(1.25) + np.pi - 2 * np.arccos(1 / 1.5)


def assert_valid(found, checker, start, goal):
    assert found.solved, found.reason
    np.testing.assert_array_equal(found.path[[0, -1]], [start, goal])
    assert checker.states_free(densify(found.path, 5e-4)).all()


@both
def test_python_and_cpp_have_the_same_defaults(kind):
    assert kind().strategies() == _native.default_settings(kind.NAME)


@both
@pytest.mark.parametrize("joints", [3, 5, 6, 7])
def test_arms_of_any_size(kind, joints):
    task = arm_among_obstacles(joints)
    assert not task.checker.path_free([task.start, task.goal])
    assert_valid(plan(task.checker, task.start, task.goal, kind()), task.checker, task.start, task.goal)


@both
@given(seed=st.integers(0, 2**32))
def test_paths_are_free_after_shortening_and_smoothing(kind, seed):
    task = narrow_passage()
    assert_valid(plan(task.checker, task.start, task.goal, kind(seed=seed)), task.checker, task.start, task.goal)


@pytest.mark.parametrize("places", [[(0, 0, 0.5)], [(-0.7, 0.5, 1.7), (0, -0.5, 1.7), (0.7, 0.5, 1.7)]])
@given(seed=st.integers(0, 2**32), iterations=st.sampled_from([0, 6000]))
def test_walls_too_thin_for_a_glance_are_not_crossed_even_by_the_optimiser(places, seed, iterations):
    walls = [(x, y, 0, 0, 0, 0, 1, 0.001, half_length, 1) for x, y, half_length in places]
    checker = CollisionChecker(PLANE, Obstacles(boxes=walls))
    effort = {"iterations": iterations, "budget_ms": 5000 if iterations else 0}
    found = plan(checker, LEFT, RIGHT, DrIrrtSettings(seed=seed, shorten=False, restarts=False, **effort))
    assert_valid(found, checker, LEFT, RIGHT)


def test_the_optimiser_builds_on_no_step_that_was_only_glanced_at():
    checker = CollisionChecker(PLANE, Obstacles(boxes=[(0, 0, 0, 0, 0, 0, 1, 0.001, 1, 1)]))
    for seed in range(100):
        settings = DrIrrtSettings(seed=seed, step=0.3, shorten=False, restarts=False, iterations=1500, budget_ms=5000)
        found = plan(checker, LEFT, RIGHT, settings)
        assert checker.path_free(found.path) if found.solved else found.status == "no_path"


@both
def test_each_strategy_can_be_switched_off_and_matters(kind):
    task = scattered(100, 35, 85, 2, 45, (4, 7), 5)
    steps = {"step": 0.05} if kind is DrIrrtSettings else {"least_step": 0.01, "most_step": 0.05}

    def lengths(**change):
        settings = [kind(seed=seed, iterations=4000, budget_ms=6e4, **steps, **change) for seed in range(4)]
        plans = [plan(task.checker, task.start, task.goal, each) for each in settings]
        assert all(task.checker.path_free(found.path) for found in plans if found.solved)
        return [(found.length, found.iterations, found.nodes) for found in plans]

    usual = lengths(**({"shorten": False} if kind is TspRrtSettings else {}))
    for field in fields(kind)[4:]:
        if field.name not in ("step", "least_step", "most_step", "both_ends"):
            change = {"shorten": kind is DrIrrtSettings, field.name: type(field.default)(0)}
            if field.name == "shorten":
                change["shorten"] = kind is TspRrtSettings
            assert lengths(**change) != usual, field.name


@pytest.mark.parametrize(("settings", "within"), [(DrIrrtSettings(), 1.005), (DrIrrtSettings.paper(step=0.3), 1.03)])
def test_optimising_approaches_the_known_optimum(settings, within):
    lengths = [
        plan(DISC, LEFT, RIGHT, replace(settings, iterations=n, budget_ms=6e4)).length for n in (200, 1000, 8000)
    ]
    assert lengths == sorted(lengths, reverse=True)
    assert ROUND_THE_DISC < lengths[-1] < within * ROUND_THE_DISC


@both
def test_a_seed_and_an_iteration_count_repeat_a_run(kind):
    paths = [
        plan(DISC, LEFT, RIGHT, kind(seed=seed, iterations=500, budget_ms=6e4)).path.tolist() for seed in (1, 1, 2)
    ]
    assert paths[0] == paths[1] != paths[2]


def test_tsp_rrt_backs_out_of_a_dead_end_that_holds_the_papers_version():
    cup = [(0.6, 0, 0, 0, 0, 0, 1, 0.02, 1, 1), *((-0.4, y, 0, 0, 0, 0, 1, 1, 0.02, 1) for y in (-1, 1))]
    checker, steps = (
        CollisionChecker(PLANE, Obstacles(boxes=cup)),
        {"least_step": 0.05, "most_step": 0.2, "iterations": 5000},
    )
    assert plan(checker, (0.4, 0), RIGHT, TspRrtSettings.paper(**steps)).status == "no_path"
    assert plan(checker, (0.4, 0), RIGHT, TspRrtSettings(both_ends=False, **steps)).solved


@pytest.mark.parametrize("both_ends", [True, False])
def test_tsp_rrt_grows_from_the_goal_only_if_it_may(both_ends):
    strategies = TspRrtSettings(both_ends=both_ends).strategies()
    planner = _native.make_planner(TspRrtSettings.NAME, WALLED.kernel, np.array([LEFT]), strategies, 0)
    planner.add_goals(np.array([RIGHT]))
    planner.solve(6e4, 0, 2000, bool, 20)
    assert (len(planner.tree(1)) > 1) == both_ends


def test_smoothing_takes_the_corners_out():
    def sharpest(smooth):
        moves = np.diff(plan(DISC, LEFT, RIGHT, TspRrtSettings(smooth=smooth, shorten=False)).path, axis=0)
        return np.abs(wrap(np.diff(np.arctan2(moves[:, 1], moves[:, 0])))).max()

    assert sharpest(True) < sharpest(False)


@both
def test_several_goals_of_which_some_are_no_good(kind):
    assert_valid(plan(WALLED, LEFT, [RIGHT, (0, 0), (9, 9), (-1, 1)], kind()), WALLED, LEFT, (-1, 1))


@both
def test_start_equal_to_goal(kind):
    assert_valid(plan(DISC, LEFT, LEFT, kind(budget_ms=10)), DISC, LEFT, LEFT)


@both
@pytest.mark.parametrize(
    ("start", "goal", "effort", "status", "words"),
    [
        ((0, 0), RIGHT, {}, "start_in_collision", "point touches box 0"),
        (LEFT, (0, 1), {}, "goal_in_collision", "point touches box 0"),
        ((-3, 0), RIGHT, {}, "start_out_of_limits", "x is at -3"),
        (LEFT, (1, 2.5), {}, "goal_out_of_limits", "y is at 2.5"),
        (LEFT, RIGHT, {"iterations": 500}, "no_path", "500 iterations"),
        (LEFT, RIGHT, {"timeout_ms": 5}, "timeout", "no path"),
    ],
)
def test_failures_are_told_apart_and_have_no_path(kind, start, goal, effort, status, words):
    found = plan(WALLED, start, goal, kind(**effort))
    assert (found.status, len(found.path)) == (status, 0)
    assert words in found.reason


@both
def test_another_thread_runs_meanwhile_and_can_cancel(kind):
    stop = threading.Event()
    threading.Timer(0.05, stop.set).start()
    assert plan(WALLED, LEFT, RIGHT, kind(timeout_ms=30_000), cancelled=stop.is_set).status == "cancelled"


@both
@pytest.mark.parametrize(("post", "turn"), [(0.0, 2 * np.pi - 6), (np.pi, -6)])
def test_a_continuous_joint_goes_whichever_way_is_open(kind, post, turn, tmp_path):
    (tmp_path / "a.urdf").write_text("""<robot name="r"><link name="a"/>
      <link name="b"><collision><origin xyz="1 0 0"/><geometry><sphere radius="0.02"/></geometry></collision></link>
      <joint name="j" type="continuous"><parent link="a"/><child link="b"/><axis xyz="0 0 1"/></joint></robot>""")
    (tmp_path / "a.srdf").write_text("<robot/>")
    checker = CollisionChecker(
        load_arm(tmp_path / "a.urdf", tmp_path / "a.srdf"), Obstacles(spheres=[(np.cos(post), 0, 0, 0.02)])
    )
    path = plan(checker, [3 + 4 * np.pi], [-3], kind()).path
    assert path[-1, 0] - path[0, 0] == pytest.approx(turn)


@given(st.floats(0.01, 0.1), st.floats(0, 1))
def test_the_papers_sphere_chain_covers_its_cylinder(radius, length):
    spheres = sphere_chain([(0, 0, 0, 0, 0, length, radius)])
    skin = np.column_stack([np.full(300, radius), np.zeros(300), np.linspace(0, length, 300)])
    assert len(spheres) == int(length / radius) + 2
    assert (np.linalg.norm(skin[:, None] - spheres[:, :3], axis=2).min(axis=1) <= 2 * radius / np.sqrt(3) + 1e-12).all()


@pytest.mark.parametrize("planner", ["dr-irrt-star-gc", "tsp-rrt"])
def test_the_command_solves_the_real_trees(orchard, data, planner):
    problems, *files = (data / "planning" / name for name in ("ur5_trees.json", "ur5_spherized.urdf", "ur5.srdf"))
    results = orchard("plan", problems, "--urdf", files[0], "--srdf", files[1], "--planner", planner)["results"]
    assert sum(result["solved"] for result in results) == 360
    referee, known = SphereReferee(*files), read_problems(problems)
    for result, problem in list(zip(results, known.problems, strict=True))[::8]:
        path = np.array(result["path"])
        np.testing.assert_array_equal(path[[0, -1]], [problem.start, problem.goal])
        assert referee.clearance(path, known.scenes[problem.scene]) > 0
        assert referee.clearance(path[[0, -1]], known.scenes[problem.scene]) < 0
