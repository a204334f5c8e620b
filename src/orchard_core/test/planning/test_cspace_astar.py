import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin
from benchmarks.referee import ShapeReferee, densify
from benchmarks.tomato import START, STEM, TABLE_2, TOMATO
from hypothesis import given
from hypothesis import strategies as st

from orchard.arm import builtin_arm
from orchard.geometry import distance_to_segments
from orchard.planning import CollisionChecker, Obstacles
from orchard.planning.cspace_astar import approach_goals, plan_round_stems
from orchard.planning.plan_view import PlanView

SV3X = builtin_arm("sv3x")


@given(st.integers(0, 2**32))
def test_the_closed_form_obstacle_matches_brute_force(seed):
    random = np.random.default_rng(seed)
    circles = np.column_stack([random.uniform(-0.7, 0.7, (3, 2)), random.uniform(0.005, 0.08, 3)])
    view = PlanView(tuple(random.uniform(0.1, 0.5, 2)), tuple(random.uniform(0.01, 0.06, 2)), circles)
    pan, bend = random.uniform(-4, 4, (2, 3000))
    wrist = view.lengths[0] * np.column_stack([np.cos(pan), np.sin(pan)])
    tip = wrist + view.lengths[1] * np.column_stack([np.cos(pan + bend), np.sin(pan + bend)])
    touches = [
        distance_to_segments(circles[:, :2], a[:, None], b[:, None]) <= circles[:, 2] + half_width
        for a, b, half_width in zip((0 * wrist, wrist), (wrist, tip), view.half_widths, strict=True)
    ]
    np.testing.assert_array_equal(view.blocked(pan, bend), np.any(touches, axis=(0, 2)))


def test_astar_takes_the_shortest_way_over_an_empty_grid():
    view, limits = PlanView((0.4, 0.4), (0.04, 0.04), np.empty((0, 3))), np.array([2.0, 2.0])
    route, _ = view.search(np.zeros(2), np.radians([50, 20]), -limits, limits)
    assert np.degrees(np.linalg.norm(np.diff(route, axis=0), axis=1).sum()) == pytest.approx(30 + 20 * np.sqrt(2))


@pytest.mark.parametrize(
    "stems", [[STEM], [STEM, (0.2, 0.55, 0, 0.2, 0.55, 1.5, 0.01)], [(0.42, 0, 0, 0.42, 0, 1.5, 0.005)]]
)
def test_the_tomato_is_reached_without_a_touch(stems, tmp_path):
    obstacles = Obstacles(capsules=stems)
    checker, start = CollisionChecker(SV3X, obstacles), START - (0.1, 0, 0, 0, 0, 0)
    found = plan_round_stems(checker, start, approach_goals(checker, TOMATO, start))
    assert found.solved, found.reason
    assert not checker.path_free(found.path[[0, -1]])
    np.testing.assert_allclose(SV3X.pose(found.path[-1])[:3, 3], TOMATO, atol=1e-9)
    referee = ShapeReferee(*expand_builtin("sv3x", tmp_path), obstacles)
    assert not any(referee.contacts(state) for state in densify(found.path, 0.01))


def test_of_the_papers_goals_it_chooses_the_papers():
    found = plan_round_stems(CollisionChecker(SV3X, Obstacles(capsules=[STEM])), START, TABLE_2[::-1, :6])
    np.testing.assert_array_equal(found.path[-1], TABLE_2[0, :6])


@pytest.mark.parametrize(
    ("extra", "words"),
    [((0.2, 0.1, 0.62, 0.9, 0.1, 0.62, 0.01), "fails in 3D"), ((-0.16, 0, 0, -0.16, 0, 1, 0.005), "too near the base")],
)
def test_it_says_when_it_does_not_apply(extra, words):
    found = plan_round_stems(CollisionChecker(SV3X, Obstacles(capsules=[STEM, extra])), START, TABLE_2[:, :6])
    assert (found.status, len(found.path)) == ("not_applicable", 0)
    assert words in found.reason


def test_it_is_for_the_sv3x_only(ur5e):
    assert "SV3X" in plan_round_stems(CollisionChecker(ur5e, Obstacles()), ur5e.home, ur5e.home).reason
