"""Links and obstacles that are meshes, against Coal."""

from itertools import pairwise

import numpy as np
import pytest
import trimesh
from benchmarks.referee import ShapeReferee, densify
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from orchard.arm import load_arm
from orchard.errors import InputError
from orchard.geometry import apply, transform
from orchard.planning import CollisionChecker, DrIrrtSettings, Obstacles, plan
from orchard.planning.obstacles import join
from orchard.planning.points import point_robot

seeds = st.integers(0, 2**32)
RING = trimesh.creation.torus(0.1, 0.02, 16, 8)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A slide and three hinges that carry a plate, a ring, an L and a cylinder, on a table that is a mesh too."""
    folder = tmp_path_factory.mktemp("meshes")
    bars = [
        trimesh.creation.box(*args) for args in [((0.3, 0.04, 0.04),), ((0.04, 0.04, 0.2), transform((0.14, 0, 0.1)))]
    ]
    meshes = {"table": trimesh.creation.box((1, 1, 0.02)), "plate": trimesh.creation.box((0.3, 0.12, 0.1))}
    meshes |= {"ring": RING, "ell": trimesh.util.concatenate(bars)}
    shapes = {"rail": '<box size="0.1 0.1 0.1"/>', "rod": '<cylinder radius="0.03" length="0.2"/>'}
    for name, mesh in meshes.items():
        mesh.export(folder / f"{name}.stl")
        shapes[name] = f'<mesh filename="{folder}/{name}.stl"/>'
    chain = ["table", "rail", "plate", "ring", "ell", "rod"]
    joints = [("fixed", "0 0 0.1", "0 0 1"), ("prismatic", "0 0 0.3", "1 0 0"), ("revolute", "0.1 0 0.1", "0 1 1")]
    joints += [("revolute", "0.15 0 0", "0 1 0"), ("revolute", "0.1 0 0.15", "1 0 0")]
    text = "".join(
        f'<link name="{link}"><collision><origin xyz="0.05 0 0" rpy="0.1 0 0"/><geometry>{shapes[link]}</geometry>'
        "</collision></link>"
        for link in chain
    )
    pairs = ""
    for parent, child, (kind, place, axis) in zip(chain, chain[1:], joints, strict=False):
        span = 0.3 if kind == "prismatic" else 3
        text += (
            f'<joint name="to_{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
            f'<axis xyz="{axis}"/>'
            f'<origin xyz="{place}"/><limit lower="-{span}" upper="{span}" velocity="1" effort="1"/></joint>'
        )
        pairs += f'<disable_collisions link1="{parent}" link2="{child}"/>'
    (folder / "arm.urdf").write_text(f'<robot name="a">{text}</robot>')
    (folder / "arm.srdf").write_text(f'<robot name="a">{pairs}</robot>')
    return folder / "arm.urdf", folder / "arm.srdf"


@pytest.fixture(scope="module")
def arm(files):
    return load_arm(*files)


def clutter(seed):
    random = np.random.default_rng(seed)
    places = random.uniform((-0.6, -0.6, 0.3), (1.0, 0.6, 1.1), (9, 3))
    primitives = Obstacles(
        spheres=np.column_stack([places[:2], [0.04] * 2]),
        capsules=np.column_stack([places[2:5], places[2:5] + 0.15, [0.003] * 3]),
        boxes=np.column_stack([places[5:7], random.normal(size=(2, 4)), random.uniform(0.01, 0.1, (2, 3))]),
    )
    shards = places[7] + random.normal(0, 0.1, (3, 3, 3))
    return join([primitives, Obstacles.of_mesh(np.vstack([shards, apply(transform(places[8]), RING.triangles)]))])


def random_states(arm, seed, count):
    return np.random.default_rng(seed).uniform(arm.lower, arm.upper, (count, len(arm.lower)))


@pytest.mark.parametrize("simd", [None, "portable"])
def test_verdicts_match_coal(arm, files, simd):
    obstacles, states = clutter(0), random_states(arm, 0, 801)
    checker, referee = CollisionChecker(arm, obstacles, simd=simd), ShapeReferee(*files, obstacles)
    free = checker.states_free(states)
    assert 0.2 < free.mean() < 0.8
    assert not any(referee.contacts(state) for state in states[free])
    assert all(referee.contacts(state, margin=1e-4) for state in states[~free])
    assert [checker.explain(state) is None for state in states] == free.tolist()


@settings(max_examples=15)
@given(seeds, st.sampled_from([0, 0.004]))
def test_a_proved_move_is_free_everywhere_and_a_refused_one_is_not(arm, seed, margin):
    checker, looser = (CollisionChecker(arm, clutter(seed), margin=margin + more) for more in (0, 1e-3))
    states = random_states(arm, seed, 200)
    states = states[checker.states_free(states)][:12]
    for start, end in pairwise(states):
        dense = densify(np.array([start, end]), 2e-3).clip(arm.lower, arm.upper)
        if checker.path_free([start, end]):
            assert checker.states_free(dense).all()
        else:
            assert not looser.states_free(densify(np.array([start, end]), 2e-4).clip(arm.lower, arm.upper)).all()


def test_planned_paths_touch_nothing(arm, files):
    obstacles, states = clutter(1), random_states(arm, 1, 100)
    checker, referee = CollisionChecker(arm, obstacles), ShapeReferee(*files, obstacles)
    states = states[checker.states_free(states)][:16].reshape(8, 2, -1)
    effort = DrIrrtSettings(iterations=500)
    paths = [found.path for start, goal in states if (found := plan(checker, start, goal, effort)).solved]
    assert any(len(path) > 2 for path in paths)
    assert not any(referee.contacts(state) for path in paths for state in densify(path, 0.005))


def test_a_speck_is_free_in_the_hole_of_a_link_but_not_inside_its_body(arm):
    state = next(s for s in random_states(arm, 2, 50) if CollisionChecker(arm, Obstacles()).states_free(s)[0])

    def verdict(link, place):
        speck = Obstacles(spheres=[(*apply(arm.pose(state, link), np.array(place)), 0.001)])
        checker = CollisionChecker(arm, speck)
        checker.allow(0, set(arm.links) - {link})
        return checker.explain(state)

    assert verdict("ring", (0.05 + 0.072, 0, 0)) is None
    assert verdict("ring", (0.05 + 0.1, 0, 0)) == "ring touches sphere 0"
    assert verdict("plate", (0.05, 0, 0)) == "plate touches sphere 0"


@given(st.floats(0.01, 0.99))
def test_a_triangle_between_the_samples_is_not_stepped_over_and_the_rest_of_its_box_is_free(where):
    sail = Obstacles.of_mesh([[(where, -1, 0), (where, 1, 0), (where, 0, 0.5)]]).moved(transform((0, 0, -0.25)))
    checker = CollisionChecker(point_robot((0, -1), (1, 1)), sail)
    assert checker.motions_free([(0, 0.499), (0, 0.501)], [(1, 0.499), (1, 0.501)]).tolist() == [False, True]


@given(st.lists(st.sampled_from([-1.0, 0.0, 1e-7, 0.3, 2.0]), min_size=9, max_size=9))
def test_a_triangles_box_gives_back_its_corners_however_flat_it_is(values):
    corners = np.reshape(values, (3, 3))
    mesh = Obstacles.of_mesh([corners])
    box, (x, y) = mesh.boxes[0], mesh.boxes[0, 7:9]
    found = box[:3] + Rotation.from_quat(box[3:7]).apply([(-x, -y, 0), (x, -y, 0), (mesh.apexes[0], y, 0)])
    assert np.linalg.norm(corners[:, None] - found, axis=2).min(axis=1).max() < 1e-6


@pytest.mark.parametrize("triangles", [[], [[0, 1, 2]], np.full((1, 3, 3), np.nan)])
def test_a_bad_mesh_is_refused(triangles):
    with pytest.raises(InputError, match="triangles of three corners"):
        Obstacles.of_mesh(triangles)
