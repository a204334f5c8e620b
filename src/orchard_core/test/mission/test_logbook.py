from dataclasses import replace

import numpy as np
import pytest

from orchard.arm import builtin_arm
from orchard.geometry import Pose2, wrap
from orchard.harvest.outcomes import Cause, Status
from orchard.harvest.registry import Registry
from orchard.harvest.running.claim import Claim
from orchard.harvest.running.cycle import Request
from orchard.harvest.running.ledger import Ledger
from orchard.harvest.running.sightings import Sighting
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Entry, Journal
from orchard.mission.logbook import Logbook
from orchard.navigation.status import NavigationStatus
from orchard.perception.fruit_memory import FruitMemory
from orchard.sim.demo import Robot
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation

IN_THE_ALLEY = NavigationStatus("following", "", spacing=3.0)


def seen(number, x, y, ripe=True):
    return Sighting(np.array([x, y, 2.0]), 0.04, ripe, number)


def test_ripe_fruit_on_this_side_of_the_trunks_is_counted_once_as_it_is_passed(ur5e):
    journal = Journal()
    journal.record([Entry(5, "blocked", "a branch", 1, 4.8, -1.0, 2.0, 0.04)])
    logbook = Logbook(journal, ur5e)
    fruit = [seen(1, -0.2, 1.4), seen(2, -0.2, 1.6), seen(3, 0.5, 1.0), seen(4, -0.2, 1.0, False), seen(5, -0.4, -1.2)]
    for _ in range(2):
        logbook.on_fruit(fruit, IN_THE_ALLEY, 1, Pose2(5, 0, 0))
    logbook.on_fruit([seen(9, -0.3, 1.42)], IN_THE_ALLEY, 1, Pose2(5, 0, 0))  # the first again, under a new id
    assert [(entry.id, entry.reason) for entry in journal.entries()] == [(5, "a branch"), (1, Cause.PASSED)]
    journal.record([Entry(1, "picked", "", 1, 4.9, 1.4, 2.0, 0.04)])
    assert [entry.status for entry in journal.entries()] == ["blocked", "picked"]


def test_what_a_stop_has_surveyed_is_not_counted_again_in_passing():
    logbook = Logbook(journal := Journal(), builtin_arm("ur5e", vehicle=True, lift=True))
    logbook.on_harvest(Request(alley=1, place=Pose2(4.6, 0, 0), claim=Claim(ahead=0.2)))
    claimed, left_for_later, out_of_reach = seen(1, -0.4, 1.0), seen(2, -0.1, 1.0), seen(3, -0.4, 2.4)
    logbook.on_fruit([claimed, left_for_later, out_of_reach], replace(IN_THE_ALLEY, spacing=5.0), 1, Pose2(5, 0, 0))
    assert [entry.id for entry in journal.entries()] == [2, 3]
    logbook.on_harvest(Request(alley=1, place=Pose2(5.2, 0, 0)))
    assert [entry.id for entry in journal.entries()] == [3]


@pytest.mark.parametrize(("alley", "ids_left"), [(2, [2, 3, 11]), (0, [1, 2, 3, 4, 11])])
def test_a_stop_replaces_older_verdicts_on_its_fruit_whatever_their_ids(alley, ids_left):
    journal, arm = Journal(), builtin_arm("ur5e", vehicle=True, lift=True)
    older = {1: (5.1, 1.1, 2.0), 2: (5.2, 1.1, 2.0), 3: (5.0, 1.1, 2.2), 4: (5.0, 1.2, 1.0)}
    journal.record(Entry(number, "blocked", "", 1, *place, 0.04) for number, place in older.items())
    ledger = Ledger(journal, 3, alley, Pose2(5, 2.6, np.pi))
    picked, blocked, twin, doubted = (0, 1.3, 2.0), (0, 1.3, 1.0), (0.02, 1.3, 2.0), (0, 1.0, 1.5)
    ledger.seen = {10 + n: np.r_[place, 0.04] for n, place in enumerate((picked, blocked, twin, doubted))}
    ledger.came_off(9)  # as after a restart with a fruit in the tool
    ledger.begin_grip(10)
    ledger.came_off(10)
    for number in (11, 12, 13):
        ledger.judge(number, Status.BLOCKED)
    ledger.record_the_rest(Registry(journal), arm, Claim(), doubted={13})
    assert [entry.id for entry in journal.entries() if entry.status != "picked"] == ids_left
    assert [entry.id for entry in journal.entries() if entry.status == "picked"] == [10]


@pytest.mark.parametrize(("lateral", "ids_left"), [(0.0, [1, 3, 4]), (0.2, [2, 3, 4]), (-0.2, [1, 4, 5])])
def test_a_stop_records_only_what_faces_its_alley_or_what_it_has_gripped(lateral, ids_left):
    ledger = Ledger(journal := Journal(), 3, 1, Pose2())
    across = {1: 1.25, 2: -1.45, 3: -1.25, 4: 1.5, 5: 1.45}
    ledger.seen = {number: np.array([0, y, 1.5, 0.04]) for number, y in across.items()}
    for number in across:
        ledger.judge(number, Status.BLOCKED)
    ledger.withstood(4, "it slipped")
    ledger.record_the_rest(
        Registry(journal), builtin_arm("ur5e", vehicle=True, lift=True), Claim(lateral=lateral, spacing=2.7)
    )
    assert [entry.id for entry in journal.entries()] == ids_left


@pytest.mark.parametrize("slip", [-0.9, -0.55, 0.0, 0.6])
def test_fruit_that_is_picked_from_the_next_alley_is_struck_off_whatever_the_turn_has_slipped(slip):
    wrong = 0
    for seed in range(20):
        random, registry = np.random.default_rng(seed), Registry(journal := Journal())
        fruit = random.uniform((4, 1.15, 0.6), (6, 1.45, 2.8), (16, 3))

        def sighted(alley, shift, fruit=fruit, random=random):
            places = fruit + (shift, 0, 0) + random.normal(0, (0.02, 0.04, 0.03), fruit.shape)
            return [Entry(100 * alley + n, "blocked", "", alley, *at, 0.04) for n, at in enumerate(places.tolist())]

        first, second = sighted(1, 0), sighted(2, slip)
        registry.note_stop(Pose2(5, 0, 0), first, [], first[:4])
        registry.note_stop(Pose2(5, 2.6, np.pi), second, second[:2], [])
        wrong += [entry.id for entry in journal.entries()] != [102, 103]
    assert wrong <= 1


def test_a_look_up_does_no_more_work_in_a_large_block():
    def steps(alleys):
        journal, counted = Journal(), []
        places = [(x / 5, 3.0 * alley) for alley in range(alleys) for x in range(100 * alleys)]
        journal.record(Entry(n, "blocked", "", 1, *place, 1.0, 0.04) for n, place in enumerate(places))
        journal._db.set_progress_handler(lambda: counted.append(1), 10)
        assert len(journal.near(10.1, 0, 1)) == 10
        return len(counted)

    assert steps(10) < 10 * steps(1)  # it has a hundred times the fruit


@pytest.mark.parametrize(("turned", "remembered"), [(0.25, 1), (0.35, 0), (-3.0, 0)])
def test_a_turn_makes_the_robot_forget_where_fruit_hung(turned, remembered):
    memory = FruitMemory()
    memory.note(Pose2(0, 0, 3.0), np.array([[0.5, 1.2, 1.0, 0.04, 1.0]]))
    assert len(memory.around(Pose2(0.3, 0, wrap(3.0 + turned)))) == remembered


def test_two_writers_add_to_the_same_times(tmp_path):
    first, second = Journal(tmp_path / "journal.db"), Journal(tmp_path / "journal.db")
    assert first.seconds == {}
    first.add_seconds({"driving": 2.0})
    second.add_seconds({"driving": 1.0, "grip": 0.5})
    assert first.seconds == {"driving": 3.0, "grip": 0.5}


@pytest.mark.long
def test_the_journal_of_a_robot_with_a_lift_agrees_with_what_happened(orchard, tmp_path):
    simulation = Simulation(load_scenario("short"), lift=True)
    robot = Robot(simulation, HarvestSettings(), Journal(path := tmp_path / "journal.db"))
    robot.run()
    record = simulation.record
    assert (robot.mission.state, record.contacts) == ("done", 0)
    assert len(record.binned) >= 0.7 * simulation.world.canopy.ripe.sum()
    summary = orchard("journal", path)
    assert summary["fruit_per_hour"] == pytest.approx(record.fruit_per_hour, rel=0.03)
    assert summary["seconds"]["driving"] == pytest.approx(record.seconds()["driving"], rel=0.2)
    assert summary["share"] == pytest.approx(len(record.binned) / len(simulation.crop()), abs=0.05)
    robot.cycle.journal.record([Entry(999, "blocked", "a branch", 1, 2.0, 1.0, 1.5, 0.04)])
    orchard("journal", path, "--report", tmp_path / "journal.html")
    page = (tmp_path / "journal.html").read_text()
    assert "Left for hand pickers" in page
    assert "Where the time went" in page
