"""Other people's robots: meshes, packages, mimic joints and joint limits."""

import numpy as np
import pinocchio as pin
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from orchard.arm import builtin_arm, load_arm
from orchard.arm.sphere_cover import cover
from orchard.arm.urdf import Shape
from orchard.errors import InputError
from orchard.geometry import apply, transform

ARM = """<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="mesh" default="stl"/>
  <xacro:include filename="$(find parts)/finger.xacro"/>
  <link name="base"/>
  <link name="arm"><collision><origin xyz="0.2 0 0"/>
    <geometry><mesh filename="package://parts/meshes/bar.$(arg mesh)" scale="0.001 0.001 0.001"/></geometry>
  </collision></link>
  <joint name="swing" type="revolute"><parent link="base"/><child link="arm"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" velocity="1" effort="1"/></joint>
  <xacro:finger name="left"/>
  <xacro:finger name="right" follows="left"/>
</robot>"""
FINGER = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:macro name="finger" params="name follows:=''">
  <link name="${name}"><collision><origin xyz="0.05 0 0"/>
    <geometry><box size="0.1 0.01 0.02"/></geometry></collision></link>
  <joint name="${name}" type="revolute"><parent link="arm"/><child link="${name}"/><origin xyz="0.4 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="0.8" velocity="1" effort="1"/>
    <xacro:if value="${follows != ''}"><mimic joint="${follows}" multiplier="-1" offset="-0.1"/></xacro:if></joint>
</xacro:macro></robot>"""


def excess(points, spheres):
    """How far outside the nearest sphere each point is."""
    return (np.linalg.norm(points[:, None] - spheres[:, :3], axis=2) - spheres[:, 3]).min(axis=1)


@pytest.fixture
def workspace(tmp_path):
    (parts := tmp_path / "src" / "parts").joinpath("meshes").mkdir(parents=True)
    (parts / "finger.xacro").write_text(FINGER)
    for kind in ("stl", "obj", "dae"):
        trimesh.creation.box((400, 60, 60)).export(parts / "meshes" / f"bar.{kind}")
    (urdf := tmp_path / "src" / "robot" / "arm.urdf").parent.mkdir()
    urdf.write_text(ARM)
    return urdf


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([0.02, 0.3, 2]), st.booleans())
def test_every_point_of_a_mesh_is_covered(seed, size, closed):
    random = np.random.default_rng(seed)
    corners = random.normal(0, size * random.uniform(0.02, 1, 3), (30, 3))
    mesh = trimesh.convex.convex_hull(corners) if closed else trimesh.Trimesh(corners, np.arange(30).reshape(-1, 3))
    spheres = cover(Shape("link", "mesh", (), pose := transform((1, 2, 3), (1, 0, 2)), mesh.triangles))
    inside = random.dirichlet([0.3] * 30, 2000 * closed) @ corners
    assert excess(apply(pose, np.vstack([mesh.sample(3000), mesh.vertices, inside])), spheres).max() <= 0
    assert len(spheres) <= 40


def test_the_cover_of_a_tube_is_close():
    spheres = cover(Shape("link", "mesh", (), transform(), trimesh.creation.cylinder(0.05, 0.5).triangles))
    assert (np.hypot(spheres[:, 0], spheres[:, 1]) + spheres[:, 3]).max() < 0.075


@pytest.mark.parametrize("mesh", ["stl", "obj", "dae"])
def test_xacro_packages_meshes_and_fingers_wherever_they_may_be(workspace, mesh):
    arm = load_arm(workspace, tool="arm", xacro_arguments={"mesh": mesh})
    spheres = arm.placed_spheres(np.zeros(1))
    assert excess(trimesh.creation.box((0.4, 0.06, 0.06)).sample(500) + (0.2, 0, 0), spheres).max() <= 0
    assert excess(np.array([(0.2, 0.07, 0)]), spheres).min() > 0
    finger = trimesh.creation.box((0.1, 0.01, 0.02)).vertices + (0.05, 0, 0)
    for opening in np.linspace(0, 0.8, 50):
        for turn in (opening, -opening - 0.1):
            assert excess(finger @ pin.rpy.rpyToMatrix(0, 0, turn).T + (0.4, 0, 0), spheres).max() <= 0


def test_an_srdf_can_hold_the_fingers(workspace):
    srdf = workspace.with_suffix(".srdf")
    srdf.write_text('<robot><group_state name="home"><joint name="left" value="0.5"/></group_state></robot>')
    arm = load_arm(workspace, srdf, tool="arm")
    np.testing.assert_allclose(arm.pose([0.0], "right"), transform((0.4, 0, 0), (0, 0, -0.6)), atol=1e-12)
    assert arm.spheres[arm.spheres[:, 5] > 0, 3].max() < 0.02


def test_a_collada_files_unit_counts(workspace):
    mesh = workspace.parents[1] / "parts" / "meshes" / "bar.dae"
    mesh.write_text(mesh.read_text().replace("<up_axis>", '<unit name="mm" meter="0.001"/><up_axis>'))
    workspace.write_text(ARM.replace(' scale="0.001 0.001 0.001"', ""))
    assert 0.03 < load_arm(workspace, tool="arm", xacro_arguments={"mesh": "dae"}).spheres[0, 3] < 0.06


def test_what_stops_a_description_is_named(workspace, tmp_path):
    with pytest.raises(InputError, match="right mimics another joint"):
        load_arm(workspace, tool="right")
    parts = (tmp_path / "src" / "parts").rename(tmp_path / "src" / "robot" / ".." / "elsewhere")
    with pytest.raises(InputError, match="the package 'parts' was not found"):
        load_arm(workspace, tool="arm")
    (parts / "package.xml").write_text("<package><name>parts</name></package>")
    workspace.write_text(ARM.replace("0.001", "1"))
    with pytest.raises(InputError, match=r"link 'arm': its mesh is 400 m across"):
        load_arm(workspace, tool="arm", package_paths=[parts])
    (mesh := parts / "meshes" / "bar.stl").write_bytes(mesh.read_bytes()[:-70])
    with pytest.raises(InputError, match=r"bar\.stl"):
        load_arm(workspace, tool="arm", package_paths=[parts])


def test_joint_limits_narrow_the_arm_and_slow_it(orchard, tmp_path):
    (limits := tmp_path / "joint_limits.yaml").write_text("""
joint_limits:
  joint_1: {has_velocity_limits: true, max_velocity: !degrees 30, has_acceleration_limits: true, max_acceleration: 1}
  joint_2: {has_position_limits: true, min_position: -9, max_position: 2, has_velocity_limits: false, max_velocity: 0}
  finger: {max_velocity: 1}
""")
    arm, plain = builtin_arm("sv3x", joint_limits=limits), builtin_arm("sv3x")
    assert (arm.lower[1], arm.upper[1], arm.max_speed[1]) == (plain.lower[1], 2, plain.max_speed[1])
    (tmp_path / "f.csv").write_text("x,y,z\n0.6,0,0.5")
    transit = orchard("harvest", tmp_path / "f.csv", "--arm", "sv3x", "--joint-limits", limits)["legs"][0]
    speeds = np.diff(transit["positions"], axis=0)[:, 0] / 0.02
    assert 0.5 < np.abs(speeds).max() <= np.radians(30) + 1e-9
    assert np.abs(np.diff(speeds)).max() / 0.02 <= 1 + 1e-6
    limits.write_text("joint_limits: {joint_1: {max_velocty: 1}}")
    with pytest.raises(InputError, match="the nearest is 'max_velocity'"):
        builtin_arm("sv3x", joint_limits=limits)


def test_an_srdfs_default_collisions_follow_moveits_rules(awkward_files, tmp_path):
    def checked(lines):
        (tmp_path / "a.srdf").write_text(f"<robot name='a'>{lines}</robot>")
        arm = load_arm(awkward_files[0], tmp_path / "a.srdf", tool="tip")
        return {frozenset((arm.links[a], arm.links[b])) for a, b in arm.checked_pairs}

    every = checked("")
    first, second, *_ = sorted(other for pair in every if "l1" in pair for other in pair - {"l1"})
    lines = f"<disable_default_collisions link='l1'/><disable_collisions link1='{second}' link2='l1'/>"
    lines += "".join(f"<enable_collisions link1='l1' link2='{other}'/>" for other in (first, second))
    assert checked(lines) == {pair for pair in every if "l1" not in pair or first in pair}
    with pytest.raises(InputError, match="at both 1 and 2"):
        checked("".join(f"<group_state name='home'><joint name='j1' value='{n}'/></group_state>" for n in (1, 2)))
