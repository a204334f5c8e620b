from collections import Counter
from dataclasses import replace
from functools import partialmethod
from itertools import combinations, permutations, product

import numpy as np
import pytest
from benchmarks.harvest_referee import expand_builtin, faults
from hypothesis import given
from hypothesis import strategies as st

from orchard.arm import builtin_arm
from orchard.arm.trajectory import Trajectory
from orchard.files.ros_parameters import RosParameters
from orchard.geometry import transform
from orchard.harvest.grasping.grasps import sphere_directions
from orchard.harvest.ordering.genetic import genetic_order, leg_costs, tour_cost
from orchard.harvest.ordering.tour import Tour, TravelTimes
from orchard.harvest.planning.harvester import Harvester, Leg, plan_harvest
from orchard.harvest.running.sightings import SceneBuilder, Sighting
from orchard.harvest.scene import Scene, scene_around
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.io.tree_file import read_tree
from orchard.mission.stops import Envelope, Stop, best_edge, next_stop, not_served
from orchard.planning import Obstacles
from orchard.sim.demo import Robot, SeeingRobot
from orchard.sim.growth import FORMS, grow
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.trees import Tree

CONTINUOUS = HarvestSettings(mode="continuous")


def scene_of(fruit, branches=(), ripe=None):
    tree = Tree(
        np.reshape(branches, (-1, 7)).astype(float), np.array(fruit, float), np.array(ripe or [True] * len(fruit))
    )
    return Scene(tree, tuple(range(len(fruit))))


def statuses(arm, scene, settings=CONTINUOUS):
    return [outcome.status for outcome in plan_harvest(Harvester(arm, scene, settings)).outcomes]


def cage(centre, radius, bar, opening=2.0):
    """Beads all round a place, but for a hole towards -x."""
    return [(*(centre + radius * d), *(centre + radius * d), bar) for d in sphere_directions(400) if -d[0] < opening]


def grown_scene(distance):
    return scene_around(grow(FORMS["spindle"], 30, 0.7, np.random.default_rng(3))[0], transform((-distance, 0, 0.8)))


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
@pytest.mark.parametrize("settings", [HarvestSettings(detach="twist"), CONTINUOUS], ids=["bin", "continuous"])
def test_a_harvest_passes_the_referee(name, settings, tmp_path):
    arm, scene = builtin_arm(name), grown_scene(1.0)
    plan = plan_harvest(Harvester(arm, scene, settings))
    picked = [outcome.id for outcome in plan.outcomes if outcome.status == "picked"]
    kinds = ["transit", "approach", "retreat"] + ["drop"] * (settings.mode == "bin")
    assert len(picked) >= 5
    assert scene.tree.ripe[picked].all()
    assert all(outcome.reason for outcome in plan.outcomes if outcome.status != "picked")
    assert all([leg.kind for leg in plan.legs if leg.fruit == fruit] == kinds for fruit in picked)
    np.testing.assert_allclose(
        [plan.legs[0].trajectory.positions[0], plan.legs[-1].trajectory.positions[-1]], [arm.home] * 2
    )
    assert faults(*expand_builtin(name, tmp_path), "tool_tip", scene, settings, plan.legs) == []
    for leg in plan.legs[1 : len(kinds)][:2]:
        poses = arm.pose(leg.trajectory.positions)
        assert np.linalg.norm(np.cross(poses[:, :3, 3] - poses[0, :3, 3], poses[0, :3, 2]), axis=1).max() < 1e-3


def test_the_referee_catches_a_contact_and_haste(ur5e, tmp_path):
    scene = scene_of([(0.8, 0, 0.4, 0.04)])
    legs = plan_harvest(Harvester(ur5e, scene, CONTINUOUS)).legs
    tip = ur5e.pose(legs[0].trajectory.at(legs[0].trajectory.duration / 2), "tool0")[:3, 3]
    hasty = replace(legs[0], trajectory=replace(legs[0].trajectory, times=legs[0].trajectory.times / 2))
    found = faults(
        *expand_builtin("ur5e", tmp_path),
        "tool_tip",
        scene_of(scene.tree.fruit, [(*tip, *tip, 0.005)]),
        CONTINUOUS,
        [hasty],
    )
    assert any("touch 1" in fault for fault in found)
    assert any("accelerates" in fault for fault in found)


def test_any_urdf_by_numeric_ik(awkward, awkward_files):
    scene = scene_of(
        [(0.55, 0.2, 0.6, 0.03), (-0.3, 0.5, 0.4, 0.03), (3, 0, 0, 0.03)], [(0.7, -1, 0.7, 0.7, 1, 0.7, 0.01)]
    )
    plan = plan_harvest(Harvester(awkward, scene, CONTINUOUS))
    assert [outcome.status for outcome in plan.outcomes] == ["picked", "picked", "unreachable"]
    assert faults(*awkward_files, "tip", scene, CONTINUOUS, plan.legs) == []


def test_a_hidden_fruit_is_picked_once_the_one_before_it_has_gone(ur5e):
    back = np.array([0.95, 0, 0.4])
    fruit, bars = [(*back, 0.03), (0.85, 0, 0.4, 0.04)], cage(back, 0.075, 0.006, opening=0.7)
    assert statuses(ur5e, scene_of(fruit, bars)) == ["picked", "picked"]
    assert statuses(ur5e, scene_of(fruit, bars, ripe=[True, False])) == ["blocked", "skipped"]


def test_soft_twigs_give_way(ur5e):
    scene = scene_of([(0.8, 0, 0.4, 0.03)], cage(np.array([0.8, 0, 0.4]), 0.08, 0.004))
    assert statuses(ur5e, scene) == statuses(ur5e, scene, replace(CONTINUOUS, soft_below_m=0.004)) == ["blocked"]
    assert statuses(ur5e, scene, replace(CONTINUOUS, soft_below_m=0.005)) == ["picked"]


def test_a_fruit_too_big_for_the_way_out_is_not_carried_through_it(ur5e):
    scene = scene_of([(0.9, 0, 0.4, 0.055)], cage(np.array([0.9, 0, 0.4]), 0.085, 0.005, opening=0.8))
    assert (statuses(ur5e, scene), statuses(ur5e, scene, HarvestSettings())) == (["picked"], ["blocked"])


def test_the_command_on_a_measured_tree(orchard, data, tmp_path):
    path = data / "trees" / "Apple_1_7_14_1.txt"
    result = orchard("harvest", path, "--arm", "ur5e", "--base=0,1.4,0.8,270")
    counts = Counter(fruit["status"] for fruit in result["fruit"])
    assert counts["picked"] >= 17
    assert [fruit["id"] for fruit in result["fruit"]] == list(range(144))
    assert all(fruit["reason"] for fruit in result["fruit"] if fruit["status"] != "picked")
    legs = [
        Leg(leg["fruit"], leg["kind"], Trajectory(*(np.array(leg[k]) for k in ("times", "positions", "velocities"))))
        for leg in result["legs"]
    ]
    scene = scene_around(read_tree(path), transform((0, 1.4, 0.8), (0, 0, 1.5 * np.pi)))
    assert faults(*expand_builtin("ur5e", tmp_path), "tool_tip", scene, HarvestSettings(), legs) == []


def held_karp(costs):
    places = range(1, len(costs))
    best = {(frozenset([last]), last): costs[0, last] for last in places}
    for size in range(2, len(costs)):
        for visited in map(frozenset, combinations(places, size)):
            for last in visited:
                best[visited, last] = min(best[visited - {last}, k] + costs[k, last] for k in visited - {last})
    return min(best[frozenset(places), last] + costs[last, 0] for last in places)


@pytest.mark.parametrize(("count", "seed"), list(product((1, 3, 7, 10, 12), range(3))))
def test_the_genetic_order_is_the_exact_optimum(count, seed):
    random = np.random.default_rng(seed)
    costs = leg_costs(random.uniform(-1, 1, (count + 1, 3)), Obstacles(capsules=[(0, 0, -2, 0, 0, 2, 0.2)]))
    order = genetic_order(costs, random)
    assert sorted(order) == list(range(1, count + 1))
    assert tour_cost(costs, np.array(order)) == pytest.approx(held_karp(costs))


def test_a_blocked_leg_costs_a_fifth_more():
    costs = leg_costs(np.array([(-1.0, 0, 0), (1, 0, 0), (-1, 1, 0)]), Obstacles(spheres=[(0, 0, 0, 0.1)]))
    np.testing.assert_allclose(costs[0], (0, 2.4, 1))


def test_the_tour_chooses_order_and_state_together_and_heeds_corrections(ur5e):
    ratios = []
    for seed in range(6):
        travel = TravelTimes(ur5e, np.random.default_rng(seed).uniform(-2, 2, (13, 6)), CONTINUOUS.limits(ur5e))
        groups = np.split(np.arange(12), 4)
        tour = Tour(travel, np.zeros(13), groups, 12, 12)
        best = min(
            tour.duration(np.array([12, *stops, 12])) for order in permutations(groups) for stops in product(*order)
        )
        ratios.append(tour.duration(stops := tour.stops()) / best)
        travel.correct(stops[1], stops[2], 100.0)
        tour.improve()
        assert tour.duration(tour.stops()) < 100
    assert 1 - 1e-9 < np.mean(ratios) < 1.03


@given(st.integers(0, 2**32))
def test_the_stops_are_the_fewest_that_cover_the_fruit(seed):
    random = np.random.default_rng(seed)
    spans = random.uniform(1, 8, (7, 1)) + random.uniform(0.2, 0.8, (7, 1)) * (-1, 1)
    stops = []
    while (stop := next_stop(not_served(spans, stops))) is not None:
        stops.append(Stop(stop))

    def covers(places):
        return all(any(low <= place <= high for place in places) for low, high in spans)

    assert not len(not_served(spans, stops))
    assert not any(covers(places) for places in combinations(spans[:, 1], len(stops) - 1))


def test_the_base_edges_towards_fruit_only_where_there_is_room():
    envelope, fruit = Envelope(builtin_arm("ur5e", vehicle=True)), np.array([(2, 1.35, 1.0)])
    edges = [best_edge(envelope, fruit, np.array([(1, y, 1, 2, y, 1)]), 0.3, 0.45, 1.5) for y in (1.3, 0.95)]
    assert 0.1 < edges[0] <= 0.3 + 1e-9
    assert edges[1] == 0


def test_sightings_merge_and_are_forgotten_when_the_base_moves(ur5e):
    builder, random, places = (
        SceneBuilder(ur5e, CONTINUOUS, LookingSettings(), first_id=7),
        np.random.default_rng(0),
        [(1, 0, 1), (1, 0.07, 1)],
    )
    builder.on_base(0.0, still=True)
    for step in range(10):
        builder.on_fruit(
            0.1 * step,
            [Sighting(place + random.normal(0, 0.004, 3), 0.035, True) for place in random.permutation(places)],
        )
    assert builder.scene().ids == (7, 8)
    np.testing.assert_allclose(np.sort(builder.scene().tree.fruit[:, :3], axis=0), places, atol=0.004)
    assert builder.fault(1.0)  # fruit without obstacles is no scene
    builder.on_base(1.1, still=False)
    assert builder.scene().ids == ()


def test_a_cloud_becomes_obstacles_without_the_arm_and_the_fruit(ur5e):
    fruit, twig = np.array([0.8, 0, 0.5]), np.linspace((0.6, -0.5, 0.62), (0.6, 0.5, 0.62), 300)
    skin = [
        sphere[:3] + sphere[3] * sphere_directions(30)
        for sphere in (*ur5e.placed_spheres(ur5e.home), np.r_[fruit, 0.04])
    ]
    builder = SceneBuilder(ur5e, CONTINUOUS, LookingSettings())
    builder.on_base(0.0, still=True)
    builder.on_fruit(0.1, [Sighting(fruit, 0.04, True)])
    builder.on_cloud(0.1, np.vstack([twig, *skin, [(np.nan,) * 3]]), ur5e.home)
    spheres = builder.scene().others.spheres
    assert np.abs(spheres[:, [0, 2]] - (0.6, 0.62)).max() < 0.02
    assert (np.linalg.norm(twig[:, None] - spheres[:, :3], axis=2) <= spheres[:, 3]).any(axis=1).all()
    assert statuses(ur5e, builder.scene()) == ["picked"]


@pytest.mark.long
@pytest.mark.parametrize("arm", ["ur5e", "sv3x"])
def test_the_demo_in_one_process(orchard, arm, tmp_path):
    result = orchard("demo", "--perception", "oracle", "--arm", arm, "--report", tmp_path / "demo.html")
    assert (result["alleys_done"], result["turns_done"], result["contacts"]) == (2, 1, 0)
    assert result["picked"] == sum(fruit["status"] == "picked" for fruit in result["fruit"]) >= 3
    assert '"name":"tool path"' in (tmp_path / "demo.html").read_text()


@pytest.mark.long
def test_the_demo_picks_through_its_cameras(orchard, tmp_path, monkeypatch):
    monkeypatch.setattr("orchard.sim.picker.Picker.detect", None)
    seldom = partialmethod(SeeingRobot.__init__, watched_frames_per_s=0.3)  # nobody comes, and drawing is slow
    monkeypatch.setattr(SeeingRobot, "__init__", seldom)
    result = orchard("demo", "--scenario", "short", "--report", tmp_path / "demo.html")
    assert (result["alleys_done"], result["contacts"]) == (1, 0)
    assert 1 <= result["picked"] == sum(fruit["status"] == "picked" for fruit in result["fruit"]) < result["ripe"]
    assert "What wrist_camera saw" in (tmp_path / "demo.html").read_text()


@pytest.mark.parametrize(("most_edge", "picked"), [(0.0, 0), (0.3, 1)])
def test_a_mission_edges_over_to_a_fruit_that_is_out_of_reach_from_the_centreline(most_edge, picked, tmp_path):
    scenario = replace(
        load_scenario("demo"), alleys=1, row_spacing_m=4.5, row_length_m=5.4, start_m=0, fruit_per_tree=0
    )
    simulation = Simulation(scenario)
    simulation.picker.set_canopy(
        Tree(simulation.world.canopy.branches, np.array([(4.5, 1.33, 1.0, 0.04)]), np.ones(1, bool))
    )
    (file := tmp_path / "robot.yaml").write_text(f"mission: {{ros__parameters: {{most_edge_m: {most_edge}}}}}")
    robot = Robot(simulation, HarvestSettings(), Journal(), parameters=RosParameters(file))
    robot.run()
    assert (robot.mission.state, len(simulation.picker.binned), simulation.record.contacts) == ("done", picked, 0)


def test_the_genetic_order_can_be_chosen(ur5e):
    fruit = [(0.7, y, 0.6, 0.04) for y in (0.1, -0.5, 0.4, -0.2)]
    plan = plan_harvest(Harvester(ur5e, scene_of(fruit), HarvestSettings(order="genetic")))
    assert [leg.fruit for leg in plan.legs if leg.kind == "approach"] in ([2, 0, 3, 1], [1, 3, 0, 2])


def test_a_click_adds_a_fruit_or_spares_one_until_the_base_moves(ur5e):
    builder = SceneBuilder(ur5e, CONTINUOUS, LookingSettings())
    assert "only while the base is still" in builder.toggle(np.ones(3), 0.04)
    builder.on_base(0.0, still=True)
    builder.on_fruit(0.1, [Sighting(np.array([1.0, 0, 1]), 0.04, True, 3)])
    for point, ripe in (
        ((1, 0.04, 1), [False]),
        ((1, 0.5, 1), [False, True]),
        ((1, 0, 1), [True] * 2),
        ((1, 0.53, 1), [True]),
    ):
        builder.toggle(np.array(point), 0.04)
        assert builder.scene().tree.ripe.tolist() == ripe
    builder.toggle(np.zeros(3), 0.04)
    builder.on_base(0.2, still=False)
    assert builder.scene().ids == ()


@pytest.mark.parametrize("name", ["fruit", "obstacles", "obstacle_points"])
@pytest.mark.parametrize("trouble", ["frozen", "silent"])
def test_an_input_that_failed_on_the_way_does_not_pass_for_the_next_stop(ur5e, name, trouble):
    builder = SceneBuilder(ur5e, HarvestSettings(), LookingSettings())

    def report(stamp, failed=""):
        for each in ("fruit", "obstacles", "obstacle_points"):
            place = np.array([0.5 - (0 if each == failed else builder.travelled), 1, 1])
            if each == failed and trouble == "silent":
                continue
            if each == "fruit":
                builder.on_fruit(stamp, [Sighting(place, 0.04, True)])
            elif each == "obstacles":
                builder.on_shapes(stamp, Obstacles(spheres=[(*place, 0.01)]))
            else:
                builder.on_cloud(stamp, place[None], ur5e.home)
        return builder.fault(stamp)

    builder.on_base(0, True)
    assert report(0) == report(3) == ""
    builder.on_base(4, False)
    builder.travelled = 1.0
    builder.on_base(6, True)
    assert report(6, name).startswith(f"frozen {name}" if trouble == "frozen" else "no recent")
    assert report(6.5) == ""
