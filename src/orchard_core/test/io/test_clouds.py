"""Many small spheres, which have a tree of their own, against the same spheres as capsules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchard.arm import builtin_arm
from orchard.planning import CollisionChecker, Obstacles


def twigs(random, count):
    roots = random.uniform((-1, -1, 0), 1, (60, 3))
    roots = roots[np.linalg.norm(roots[:, :2], axis=1) > 0.5]
    which = random.integers(len(roots), size=count)
    points = roots[which] + random.normal(0, 0.1, roots.shape)[which] * random.random((count, 1))
    return np.column_stack([points + random.normal(0, 0.003, points.shape), random.choice([0, 0.0025, 0.01], count)])


def as_capsules(spheres):
    return Obstacles(capsules=spheres[:, [0, 1, 2, 0, 1, 2, 3]])


@pytest.mark.parametrize("simd", [None, "portable"])
@settings(max_examples=10)
@given(seed=st.integers(0, 2**32))
def test_a_cloud_gives_the_same_verdicts_whether_it_is_given_or_added(ur5e, simd, seed):
    random = np.random.default_rng(seed)
    spheres, starts = twigs(random, 5000), random.uniform(ur5e.lower, ur5e.upper, (401, 6))
    ends = starts + random.normal(0, 0.2, starts.shape)
    plain, whole, grown = (
        CollisionChecker(ur5e, obstacles, margin=0.003, simd=simd)
        for obstacles in (as_capsules(spheres), Obstacles(spheres=spheres), Obstacles(spheres=spheres[:100]))
    )
    assert grown.add_spheres(spheres[100:]) == range(100, 5000)
    assert 0.05 < plain.motions_free(starts, ends).mean() < 0.9
    for checker in whole, grown:
        np.testing.assert_array_equal(checker.states_free(starts), plain.states_free(starts))
        np.testing.assert_array_equal(checker.motions_free(starts, ends), plain.motions_free(starts, ends))


def test_points_come_and_go_for_every_checker_of_the_scene():
    arm = builtin_arm("ur5e", vehicle=True)
    checker = CollisionChecker(arm, Obstacles(capsules=[(5, 5, 5, 6, 6, 6, 0.1)]))
    holding, tip = checker.holding(0.04), arm.pose(arm.home)[:3, 3]
    near, far = checker.add_spheres([(*tip, 0.002), (9000, -9000, 0, 0.002)])
    assert holding.explain(arm.home) == "the held fruit touches added sphere 1"
    assert checker.yielding(range(1), []).holding(0.04).explain(arm.home)
    checker.remove(far)
    assert holding.explain(arm.home)
    checker.remove(near)
    assert holding.explain(arm.home) is None


def test_each_of_many_points_at_one_place_counts(ur5e):
    place = ur5e.pose(ur5e.home, "tool0")[:3, 3]
    checker = CollisionChecker(ur5e, Obstacles(spheres=np.tile((*place, 0.001), (3000, 1))))
    for number in set(range(3000)) - {1234}:
        checker.remove(number)
    assert checker.explain(ur5e.home).endswith("touches sphere 1234")
