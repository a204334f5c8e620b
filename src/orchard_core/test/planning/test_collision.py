import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin
from benchmarks.referee import ShapeReferee, SphereReferee, densify
from hypothesis import given
from hypothesis import strategies as st

from orchard.arm import builtin_arm, load_arm
from orchard.errors import InputError
from orchard.io.problems import read_problems
from orchard.planning import CollisionChecker, Obstacles
from orchard.planning.points import point_robot

seeds = st.integers(0, 2**32)


def thicket(seed, capsules=150, grown=0.0):
    random = np.random.default_rng(seed)

    def places(count):
        around = random.uniform(0, 7, count)
        out = random.uniform(0.45, 1.3, count)
        return np.column_stack([out * np.cos(around), out * np.sin(around), random.uniform(-0.3, 1.3, count)])

    starts = places(capsules)
    ends = starts + random.normal(0, 0.1, starts.shape) * (np.arange(capsules) > 0)[:, None]  # one has no length
    return Obstacles(
        spheres=np.column_stack([places(20), np.full(20, 0.04 + grown)]),
        capsules=np.column_stack([starts, ends, np.full(capsules, 0.005 + grown)]),
        boxes=np.column_stack([places(12), random.normal(size=(12, 4)), random.uniform(0.005, 0.1, (12, 3))]),
    )


def random_states(arm, seed, count):
    return np.random.default_rng(seed).uniform(arm.lower, arm.upper, (count, len(arm.lower)))


@pytest.mark.parametrize("simd", [None, "portable"])
def test_verdicts_match_coal(awkward, awkward_files, simd):
    obstacles, states = thicket(0), random_states(awkward, 0, 1501)
    referee = ShapeReferee(*awkward_files, obstacles)
    contacts = [referee.contacts(state) for state in states]
    free = CollisionChecker(awkward, obstacles, simd=simd).states_free(states)
    assert 0.2 < free.mean() < 0.8
    assert {("arm", "itself")} in contacts
    assert not any(found for found, ours in zip(contacts, free, strict=True) if ours)
    # The kernel keeps 0.02 mm clear for rounding, so it may refuse a state that is only just free.
    assert sum(not found for found in contacts) - free.sum() <= 2


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
def test_the_sphere_model_never_misses_a_contact_of_the_true_shapes(name, tmp_path):
    arm, obstacles = builtin_arm(name), thicket(1, capsules=60)
    referee, states = ShapeReferee(*expand_builtin(name, tmp_path), obstacles), random_states(arm, 1, 600)
    truly_free = np.array([not referee.contacts(state) for state in states])
    free = CollisionChecker(arm, obstacles).states_free(states)
    assert truly_free[free].all()
    assert free.sum() > 0.6 * truly_free.sum() > 50


def test_the_vehicle_is_an_obstacle_to_its_arm(tmp_path):
    arm = builtin_arm("ur5e", vehicle=True)
    checker, states = CollisionChecker(arm, Obstacles()), random_states(arm, 2, 500)
    referee = ShapeReferee(*expand_builtin("ur5e", tmp_path, vehicle=True), Obstacles())
    assert not any(referee.contacts(state) for state in states[checker.states_free(states)])
    assert {"bin", "chassis"} <= {(checker.explain(state) or "free").split()[-1] for state in states}
    assert checker.explain(arm.home) is None


@given(seeds)
def test_simd_and_portable_kernels_agree(ur5e, seed):
    fast, portable = (CollisionChecker(ur5e, thicket(seed), margin=0.003, simd=simd) for simd in (None, "portable"))
    if fast.simd == "portable":
        pytest.skip("this processor has no AVX2")
    starts = random_states(ur5e, seed, 403)
    ends = starts + np.random.default_rng(seed).normal(0, 0.15, starts.shape)
    np.testing.assert_array_equal(fast.states_free(starts), portable.states_free(starts))
    np.testing.assert_array_equal(fast.motions_free(starts, ends), portable.motions_free(starts, ends))


@pytest.mark.parametrize("simd", [None, "portable"])
@given(seed=seeds)
def test_a_proved_move_is_free_everywhere_and_a_refused_one_is_not(awkward, simd, seed):
    checker, looser = (CollisionChecker(awkward, thicket(seed), margin=m, simd=simd) for m in (0, 5e-4))
    starts = random_states(awkward, seed, 200)
    ends = np.clip(starts + np.random.default_rng(seed).normal(0, 0.3, starts.shape), awkward.lower, awkward.upper)
    both = checker.states_free(starts) & checker.states_free(ends)
    for start, end in list(zip(starts[both], ends[both], strict=True))[:12]:
        dense = densify(np.array([start, end]), 3e-4).clip(awkward.lower, awkward.upper)
        if checker.path_free([start, end]):
            assert checker.states_free(dense).all()
        else:
            assert not looser.states_free(dense).all()


@given(st.floats(0.01, 0.99), st.floats(-1e-4, 1e-4))
def test_a_hair_between_the_samples_is_not_stepped_over(where, aside):
    hair = Obstacles(capsules=[(where, aside, -1, where, aside, 1, 1e-4)])
    checker = CollisionChecker(point_robot((0, -1), (1, 1)), hair)
    assert not checker.path_free([(0, 0), (1, 0)])
    assert checker.path_free([(0, 3e-4), (1, 3e-4)])


@pytest.mark.parametrize("beside", [10, 95, 96, 97, 200])
@given(where=st.floats(0.01, 0.99))
def test_a_hair_is_found_however_many_others_lie_close_beside_the_move(beside, where):
    near_misses = [(x, 1e-3, -1, x, 1e-3, 1, 1e-4) for x in np.linspace(0, 1, beside)]
    robot, hair = point_robot((0, -1), (1, 1)), (where, 0, -1, where, 0, 1, 1e-4)
    assert CollisionChecker(robot, Obstacles(capsules=near_misses)).path_free([(0, 0), (1, 0)])
    assert not CollisionChecker(robot, Obstacles(capsules=[*near_misses, hair])).path_free([(0, 0), (1, 0)])


def test_a_self_margin_refuses_just_the_states_in_which_two_links_are_that_near():
    arm = builtin_arm("sv3x")
    states = np.random.default_rng(0).uniform(arm.lower, arm.upper, (1500, 6))
    links = arm.spheres[:, 5].astype(int)
    checked = np.zeros((len(arm.links),) * 2, bool)
    checked[tuple(np.transpose(arm.checked_pairs))] = True
    first, second = np.nonzero(checked[links][:, links])
    placed = np.array([arm.placed_spheres(state) for state in states])
    apart = np.linalg.norm(placed[:, first, :3] - placed[:, second, :3], axis=2)
    gaps = (apart - placed[:, first, 3] - placed[:, second, 3]).min(axis=1)
    assert ((gaps > 0) & (gaps < 0.01)).any()
    free = CollisionChecker(arm, Obstacles(), self_margin=0.01).states_free(states)
    assert (free == (gaps > 0.01))[np.abs(gaps - 0.01) > 1e-4].all()


def test_real_trees_against_coal_and_the_quick_referee(data):
    files = data / "planning" / "ur5_spherized.urdf", data / "planning" / "ur5.srdf"
    arm, tree = load_arm(*files), read_problems(data / "planning" / "ur5_trees.json").scenes["Tangerine_20_3_14"]
    states, coal, quick = random_states(arm, 3, 200), ShapeReferee(*files, tree), SphereReferee(*files)
    free = CollisionChecker(arm, tree).states_free(states).tolist()
    assert free == [not coal.contacts(state) for state in states]
    assert free == [quick.clearance(state[None], tree) > 0 for state in states]


def test_removing_and_allowing_need_no_rebuild_and_can_be_undone(ur5e):
    tip = ur5e.pose(ur5e.home)[:3, 3]
    checker = CollisionChecker(ur5e, Obstacles(spheres=[(*tip, 0.04)], names=["the apple"]))
    assert checker.explain(ur5e.home) == "tool touches the apple"
    with checker.trial():
        checker.allow(0, ["tool"])
        assert checker.explain(ur5e.home) is None
        assert checker.holding(0.04).explain(ur5e.home) == "the held fruit touches the apple"
    assert not checker.states_free(ur5e.home)[0]
    checker.remove(0)
    assert checker.holding(0.04).states_free(ur5e.home)[0]


@pytest.mark.parametrize("state", [[0] * 5, [np.nan] * 6, [1e30] * 6, [[[0] * 6]]])
def test_bad_states_are_refused(ur5e, state):
    with pytest.raises(InputError, match="6 finite numbers"):
        CollisionChecker(ur5e, Obstacles()).states_free(state)


@pytest.mark.parametrize(
    "shapes", [{"spheres": [(0, 0, 0, -1)]}, {"capsules": [(np.nan,) * 7]}, {"boxes": [(0,) * 10]}, {"spheres": [1, 2]}]
)
def test_bad_obstacles_are_refused(shapes):
    with pytest.raises(InputError):
        Obstacles(**shapes)
