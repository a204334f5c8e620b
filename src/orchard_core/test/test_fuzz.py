"""Damaged files and wild arguments end in a result or in a clear error. `make test-sanitized` runs these at length."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orchard import _native
from orchard.arm import builtin_arm, load_arm
from orchard.arm.joint_limits import apply_joint_limits
from orchard.errors import InputError
from orchard.io.clouds.scans import read_scans
from orchard.io.obstacle_files import read_obstacles
from orchard.io.problems import read_problems
from orchard.io.scene_file import read_scene
from orchard.planning import CollisionChecker, Obstacles
from orchard.sim.scenario import load_scenario

PCD = "VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH 2\nHEIGHT 1\nPOINTS 2\nDATA "
PLY = "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\nend_header\n"
MOVEIT = """world:
  collision_objects:
    - {id: a, pose: {position: {x: 1}}, primitives: [{type: 1, dimensions: [1, 1, 1]}], planes: [{coef: [0, 0, 1, 2]}]}
    - {id: b, meshes: [{vertices: [[0, 0, 0], [0.01, 0, 0], [0, 0.01, 0]], triangles: [[0, 1, 2]]}]}
"""
PROBLEMS = {
    "joints": ["a"],
    "scenes": {"s": {"spheres": [[0, 0, 0, 1]]}},
    "problems": [{"name": "p", "scene": "s", "start": [0], "goal": [1]}],
}
SAMPLES = {
    "t.txt": (read_scene, "1\n0 0 0 0 0 1.5 0.03\n1\n-0.3 0 1.04 0 0 -0.08 0.04\n"),
    "f.csv": (read_scene, 'title\nid;X (mm);y (mm);z (mm);radius;ripeness\n"a";600;-12,5;500;0,04;1\nb;1;2;3;;no\n'),
    "s.yaml": (read_scene, "version: 1\nfruit: [{centre: [1, 0, 2], name: a}]\nbranches: [[0, 0, 0, 0, 0, 2, 0.05]]\n"),
    "m.yaml": (read_obstacles, MOVEIT),
    "a.pcd": (read_obstacles, PCD + "ascii\n1 2 3\n4 5 6\n"),
    "b.pcd": (lambda path: list(read_scans(path)), PCD + "binary\n" + "abcd" * 6),
    "c.ply": (lambda path: list(read_scans(path)), PLY + "1 2 3\n4 5 6\n"),
    "d.xyz": (read_obstacles, "# a scan\n1.5 2 3 9\n4 5 6.5 9\n"),
    "e.csv": (read_obstacles, "name;X (mm);Y (mm);Z (mm)\na;1,5;2;3\nb;4;5;6\n"),
    "q.txt": (read_obstacles, "0.1 1 0 0 0 0 0 1 0 2 1\n0.05 0.5 0 0 1 0.6 0 0.8 1 0 1\n"),
    "p.json": (read_problems, json.dumps(PROBLEMS)),
    "r.urdf": (
        lambda path: CollisionChecker(load_arm(path), Obstacles()),
        Path(__file__).with_name("awkward.urdf").read_text(),
    ),
    "l.yaml": (
        lambda path: apply_joint_limits(builtin_arm("sv3x"), path),
        "joint_limits: {joint_1: {max_velocity: 1, min_position: !degrees 9}}",
    ),
    "w.yaml": (load_scenario, "version: 1\nrows: 4\nstart_error: [0.1, 2]\n"),
}
WORDS = [
    b"nan",
    b"-1",
    b"0",
    b"1e999",
    b"9" * 400,
    b"null",
    b"[]",
    b"{}",
    b'"',
    b"\0",
    b"\xff",
    b"\n",
    b",",
    b"*a",
    b"!!int ",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(WORDS) | st.binary(max_size=3)), max_size=3
)


@pytest.mark.parametrize("name", SAMPLES)
@given(edits=EDITS, kept=st.just(1.0) | st.floats(0, 1))
def test_a_damaged_file(tmp_path_factory, name, edits, kept):
    read, data = SAMPLES[name][0], SAMPLES[name][1].encode()
    for place, length, word in edits:
        data = data[: (at := int(place * len(data)))] + word + data[at + length :]
    (path := tmp_path_factory.getbasetemp() / name).write_bytes(data[: round(kept * len(data))])
    try:
        read(path)
    except InputError as error:
        assert edits or kept < 1
        assert str(error).startswith(str(path)) or name == "r.urdf"


WILD = st.floats(-2, 2) | st.sampled_from([0, np.nan, np.inf, -1e4, 1e4, 1e30, 5e-324])


def tables(columns, most=4):
    rows = st.integers(0, most)
    tame = arrays(float, st.tuples(rows, st.just(columns)), elements=st.floats(0, 2))
    return tame | arrays(float, st.tuples(rows, st.sampled_from([columns] * 4 + [0, columns + 1])), elements=WILD)


@given(
    tables(16, 3),
    tables(6),
    st.lists(st.tuples(st.integers(-1, 70), st.integers(-1, 70)), max_size=2),
    tables(2),
    tables(13, 2),
    tables(3, 6),
)
def test_a_wild_robot(joints, spheres, pairs, states, parts, corners):
    solids = [_native.Solid(_native.Primitive.cylinder, [0.1, 0.1, 0.2], 0.0)] * len(parts)
    with suppress(ValueError):
        solids[:1] = [_native.Solid(corners)]
    with suppress(ValueError):
        scene = _native.Scene(np.ones((1, 4)), np.empty((0, 7)), np.empty((0, 10)))
        checker = _native.Checker(
            _native.Robot(joints, spheres, pairs, 0, solids, parts), scene, 0.0, _native.best_simd()
        )
        assert len(checker.states_free(states)) == len(states)
        checker.path_free(states)


@given(
    tables(4), tables(7), tables(10), tables(6), WILD, st.integers(-2, 9), st.sampled_from(["DRIRRTstarGC", "TSPRRT"])
)
def test_a_wild_scene_and_wild_requests(ur5e, spheres, capsules, boxes, states, number, index, planner):
    kernel = CollisionChecker(ur5e, Obstacles(spheres=[(0.5, 0, 0.5, 0.1)])).kernel
    joints = np.column_stack(
        [ur5e.origins[:, :3].reshape(-1, 12), ur5e.prismatic, ur5e.continuous, ur5e.lower, ur5e.upper]
    )
    with suppress(ValueError, IndexError):
        scene = _native.Scene(spheres, capsules, boxes)
        kernel = _native.Checker(
            _native.Robot(joints, ur5e.spheres, [], 0, [], np.empty((0, 13))), scene, number, _native.best_simd()
        )
        scene.add_spheres(spheres)
        scene.allow(index, 1)
        scene.set_form(index, _native.Form.triangle, number)
    with suppress(ValueError):
        assert all(kernel.states_free(states)) or not kernel.path_free(states)
        kernel.motions_free(states, np.ascontiguousarray(states[1:]))
    with suppress(ValueError):
        _native.shorten(kernel, states, 0)
    with suppress(ValueError):
        values = _native.default_settings(planner)
        values[sorted(values)[index % len(values)]] = number
        search = _native.make_planner(planner, kernel, ur5e.home[None], values, 0)
        search.add_goals(states)
        found = search.solve(200, number, 200, bool, 1)
        assert not found.path or kernel.path_free(np.array(found.path))
        search.tree(index)


@given(tables(3, 6), WILD, WILD, WILD)
def test_a_wild_shape(corners, a, b, c):
    for cover, arguments in (
        (_native.cover_mesh, [corners]),
        (_native.cover_box, [(a, b, c)]),
        (_native.cover_cylinder, (a, b)),
    ):
        with suppress(ValueError):
            spheres = np.array(cover(*arguments))
            assert 0 < len(spheres) <= 64
            assert np.isfinite(spheres).all()
