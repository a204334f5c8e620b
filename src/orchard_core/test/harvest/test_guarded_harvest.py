"""Harvests from rendered and from real views, rechecked against the truth."""

import json

import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin, faults
from benchmarks.leafy_trees import in_leaf, looking_at, write_views
from benchmarks.views import wall_result
from benchmarks.views_referee import guarded_motion, wood_touches
from PIL import Image

from orchard import meshes
from orchard.api import HarvestSettings, PerceptionSettings, harvest_views, read_scene, read_views
from orchard.arm import builtin_arm
from orchard.arm.trajectory import Trajectory
from orchard.geometry import apply, distance_to_segments, frames_along, transform
from orchard.harvest.grasping.grasps import sphere_directions
from orchard.harvest.grasping.ways_in import WaysIn
from orchard.harvest.planning.from_views import guarded_harvester, look_around
from orchard.harvest.planning.harvester import Leg, plan_harvest
from orchard.harvest.scene import scene_around
from orchard.perception.space import Space
from orchard.perception.survey import Cells
from orchard.planning import CollisionChecker, Obstacles
from orchard.sim import scenery
from orchard.trees import Tree

BASE = (0, 0, 0.8, 0)
CLEAR = [[-0.2, 0, 1.2, 0, 0, 0, 1, 0.8, 1.5, 1.2]]
POSES = [looking_at(np.array([-0.1, y, 1.15]), np.array([0.9, 0, 1.15])) for y in (-0.25, 0.25)]
TWIGS = np.array([[0.98, -0.6, z, 0.98, 0.6, z, 0.006] for z in np.arange(0.8, 1.55, 0.12)])
FRUIT = np.array([[0.85, -0.2, 1.0, 0.04], [0.86, 0.05, 1.3, 0.035], [0.84, 0.2, 1.05, 0.038], [0.85, -0.2, 1.3, 0.04]])
HEDGE = Tree(TWIGS, FRUIT, np.array([True, True, True, False]))


def hedge_views(folder, *more, clear=CLEAR):
    random = np.random.default_rng(0)
    return write_views(folder, [*in_leaf(HEDGE, 120, random), *more], POSES, clear, random)


@pytest.fixture(autouse=True)
def without_the_second_look(monkeypatch):
    """It is slow, and test_people_in_cameras has it."""
    monkeypatch.setattr("orchard.perception.second_look.find_people", lambda *_: np.empty((0, 5)))


@pytest.fixture(scope="module")
def hedge(tmp_path_factory):
    return hedge_views(tmp_path_factory.mktemp("hedge"))


def verdicts(plan, tracks):
    """For each true fruit, the outcome of the track that is within a centimetre of it."""
    gaps = np.linalg.norm(FRUIT[:, None, :3] - [track.centre for track in tracks], axis=2)
    assert (gaps.min(axis=1) < 0.01).all()
    return [plan.outcomes[nearest] for nearest in gaps.argmin(axis=1)]


@pytest.mark.parametrize(
    ("name", "changes"), [("ur5e", {}), ("ur5e", {"mode": "continuous"}), ("ur5e", {"detach": "twist"}), ("sv3x", {})]
)
def test_only_the_tool_leaves_free_space_and_only_slowly_and_straight(hedge, tmp_path, name, changes):
    arm, base, settings = builtin_arm(name), transform(BASE[:3]), HarvestSettings(**changes)
    surroundings = look_around(read_views(hedge), arm, base, PerceptionSettings())
    plan, space = plan_harvest(guarded_harvester(arm, surroundings, base, settings)), surroundings.space
    assert [o.status for o in verdicts(plan, surroundings.fruit.tracks)] == ["picked"] * 3 + ["skipped"]
    assert all(leg.guarded == (leg.kind in ("approach", "retreat")) for leg in plan.legs)
    speed, stray = guarded_motion(arm, plan.legs)
    assert 0.2 < speed <= 0.25
    assert stray <= 0.002

    cells, entered = Cells(space.low, space.cell, space.kinds()), set()
    outwards = np.vstack([np.eye(3), -np.eye(3), np.zeros(3)])
    is_tool, moves = arm.spheres[:, 5] == arm.links.index("tool"), arm.spheres[:, 4] > 0
    for leg in plan.legs:
        spheres = np.array([arm.placed_spheres(state) for state in leg.trajectory.positions])[:, :, None]
        met = cells.at(apply(base, spheres[..., :3] + spheres[..., 3:] * outwards))
        assert (met[:, moves & ~(is_tool & leg.guarded)] == Space.FREE).all()
        entered |= set(met[:, is_tool].ravel().tolist())
    assert Space.UNKNOWN in entered

    # The joints' limits, and the true wood among the fruit as it was seen.
    seen = surroundings.fruit_spheres()
    scene = scene_around(Tree(TWIGS, seen, np.ones(len(seen), bool)), base)
    assert faults(*expand_builtin(name, tmp_path), "tool_tip", scene, settings, plan.legs) == []


def test_the_referee_sees_a_leg_that_touches_wood(ur5e, tmp_path):
    tip = ur5e.pose(ur5e.home)[:3, 3] + (0, 0, 0.1)
    still = Trajectory(np.arange(2.0), np.array([ur5e.home] * 2), np.zeros((2, 6)))
    legs = [Leg(0, "transit", still), Leg(0, "approach", still, guarded=True)]
    assert wood_touches(*expand_builtin("ur5e", tmp_path), np.r_[tip, tip + 0.01, 0.01][None], legs, [0.04]) == (
        1,
        0,
        1,
    )


def test_the_approach_follows_a_line_of_sight_and_starts_before_the_leaves(ur5e, hedge, tmp_path):
    def approaches(views):
        plan, tracks = harvest_views(ur5e, read_views(views), BASE)
        fruit = verdicts(plan, tracks)[0].id
        (leg,) = (leg for leg in plan.legs if (leg.kind, leg.fruit) == ("approach", fruit))
        start, end = ur5e.pose(leg.trajectory.positions[[0, -1]])[:, :3, 3]
        sights = tracks[fruit].centre - np.array(tracks[fruit].eyes)
        cosines = sights @ (end - start) / np.linalg.norm(sights, axis=1) / np.linalg.norm(end - start)
        assert cosines.max() > np.cos(0.6)
        return np.linalg.norm(end - start)

    shoots = np.array([[0.73, -0.45, z, 0.73, 0.05, z, 0] for z in (0.85, 1.0, 1.15)])
    veil = scenery.leaves_on(shoots, 90, np.random.default_rng(0))
    assert round(approaches(hedge), 6) <= 0.15 < 0.2 <= round(approaches(hedge_views(tmp_path, veil)), 6)


def test_a_fruit_that_cannot_be_had_says_why(ur5e, hedge, tmp_path):
    def first_reason(views=hedge, perception=None, **settings):
        plan, tracks = harvest_views(ur5e, read_views(views), BASE, HarvestSettings(**settings), perception)
        outcome = verdicts(plan, tracks)[0]
        assert outcome.status == "blocked"
        return outcome.reason

    assert first_reason(most_uncertainty_m=0.001).startswith("too uncertain: its centre is known only to")
    assert first_reason(deepest_m=0.1, perception=PerceptionSettings(map_cell_m=0.1)).startswith("too deep")
    fence = first_reason(perception=PerceptionSettings(trellis_ends_m=(0.74, -3, 0.74, 3)))
    assert fence.startswith("behind something solid")
    assert fence.endswith("the trellis")
    bars = np.array([[0.76, y, 0.7, 0.76, y, 1.15, 0.004] for y in np.arange(-0.6, 0.15, 0.05)])
    caged = first_reason(hedge_views(tmp_path, scenery.wood(bars)))
    assert caged.startswith("behind something solid")
    assert caged.endswith("something solid that was seen")


def test_nothing_touches_a_wire_that_no_camera_saw(ur5e, hedge):
    wire = np.array([0.74, -3, 0.22]), np.array([0.74, 3, 0.22])

    def clearance(perception):
        plan, _ = harvest_views(ur5e, read_views(hedge), BASE, perception=perception)
        assert sum(outcome.status == "picked" for outcome in plan.outcomes) >= 2
        spheres = np.vstack([ur5e.placed_spheres(state) for leg in plan.legs for state in leg.trajectory.positions])
        return (distance_to_segments(spheres[:, :3], *wire) - spheres[:, 3]).min()

    assert clearance(PerceptionSettings()) < 0.02
    assert clearance(PerceptionSettings(trellis_ends_m=(0.74, -3, 0.74, 3), wire_heights_m=(1.02,))) >= 0.025


def test_someone_seen_in_the_clear_box_is_kept_away_from(ur5e, tmp_path):
    place = np.array([0.5, -0.2, 1.1])
    head = scenery.painted(meshes.balls(np.r_[place, 0.06][None], 10), (0.2, 0.25, 0.5))
    plan, _ = harvest_views(ur5e, read_views(hedge_views(tmp_path, head)), BASE)
    checker = CollisionChecker(ur5e, Obstacles(spheres=[(*(place - BASE[:3]), 0.06)]))
    assert plan.legs
    assert all(checker.path_free(leg.trajectory.positions) for leg in plan.legs)


def test_the_arm_does_not_move_where_nothing_is_known_to_be_free(tmp_path, capsys, orchard):
    document = orchard("harvest", hedge_views(tmp_path, clear=[]), "--arm", "ur5e", "--base", "0,0,0.8,0")
    assert document["legs"] == []
    assert any("the arm cannot start" in fruit["reason"] for fruit in document["fruit"])


def test_the_command_gives_centres_guarded_legs_a_scene_and_a_report(hedge, tmp_path, orchard):
    views = json.loads(hedge.read_text())
    Image.fromarray(np.zeros((480, 848), np.uint16)).save(blind := tmp_path / "blind.png")
    views["views"].append(views["views"][0] | {"depth": str(blind)})
    (file := hedge.with_name("three.yaml")).write_text(json.dumps(views))
    (settings := tmp_path / "settings.yaml").write_text("ripens_green: true\nguarded_speed_m_s: 0.1\n")
    outputs = "--report", tmp_path / "report.html", "--save-scene", tmp_path / "scene.json"
    document = orchard("harvest", file, "--arm", "ur5e", "--base", "0,0.1,0.8,-30", "--settings", settings, *outputs)

    arm, base = builtin_arm("ur5e"), transform((0, 0.1, 0.8), (0, 0, np.radians(-30)))
    approaches = [leg for leg in document["legs"] if leg["kind"] == "approach"]
    ends = apply(base, arm.pose([leg["positions"][-1] for leg in approaches])[:, :3, 3])
    assert ends == pytest.approx(np.array([document["fruit"][leg["fruit"]]["centre"] for leg in approaches]), abs=1e-4)
    assert (np.linalg.norm(FRUIT[:, None, :3] - ends, axis=2).min(axis=1) < 0.01).all()
    assert all(leg["guarded"] and leg["times"][-1] > 1 for leg in approaches)
    assert not any(leg["guarded"] for leg in document["legs"] if leg["kind"] in ("transit", "drop"))
    saved = read_scene(tmp_path / "scene.json")
    assert saved.tree.fruit[:, :3] == pytest.approx(np.array([fruit["centre"] for fruit in document["fruit"]]))
    assert len(saved.others.boxes) > 100
    page = (tmp_path / "report.html").read_text()
    assert page.count('<svg class="photo"') == 6
    assert all(words in page for words in ("what was seen", "guarded approach", ": picked; score"))


def test_obstacles_that_yield_do_so_only_in_the_twin_and_removal_reaches_both(ur5e):
    tool, elbow = ur5e.placed_spheres(ur5e.home)[[-5, 20]]
    firm = CollisionChecker(ur5e, Obstacles(spheres=[tool, elbow]))
    twin = firm.yielding(range(2), ["tool"])
    assert twin.explain(ur5e.home).endswith("sphere 1")
    with firm.trial():
        firm.remove(1)
        assert (firm.explain(ur5e.home), twin.explain(ur5e.home)) == ("tool touches sphere 0", None)
        with twin.trial():
            twin.remove(0)
            assert firm.explain(ur5e.home) is None
        assert twin.explain(ur5e.home) is None
    assert twin.explain(ur5e.home).endswith("sphere 1")


def test_the_quick_test_of_directions_rules_out_many_but_none_that_has_a_free_line(hedge):
    arm, base, settings = builtin_arm("ur5e"), transform(BASE[:3]), HarvestSettings()
    harvester = guarded_harvester(arm, look_around(read_views(hedge), arm, base, PerceptionSettings()), base, settings)
    grasps, directions = harvester.planner.grasps, sphere_directions(400)
    ways = WaysIn(arm, harvester.scene, ["tool"], settings.deepest_m)
    for fruit in np.flatnonzero(harvester.scene.tree.ripe).tolist():
        lines = grasps._at(fruit, frames_along(directions), harvester.arm.home, enough=np.inf).lines
        held = harvester.scene.tree.fruit[fruit, 3] - settings.margin_m
        assert len(lines)
        assert ways.open(fruit, arm.pose(lines[:, -1])[:, :3, 2], held, harvester.checker, 0.1).all()
        assert ways.open(fruit, directions, held, harvester.checker, 0.1).mean() < 0.5


@pytest.mark.long
@pytest.mark.parametrize("name", ["121804.jpg", "192424.jpg"])
def test_most_of_a_real_apple_wall_is_planned_clear_of_all_that_was_seen(data, name):
    result = wall_result(name)
    assert result.planned >= 0.75 * result.in_reach
    assert result.clearance > 0.005
    assert result.speed <= 0.25
