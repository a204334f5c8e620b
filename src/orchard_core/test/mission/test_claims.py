"""Which stop and which alley each fruit is left for."""

import math

import numpy as np
import pytest

from orchard.arm import builtin_arm
from orchard.geometry import Pose2
from orchard.harvest.outcomes import Outcome
from orchard.harvest.running.agenda import Agenda
from orchard.harvest.running.claim import NEXT_ALLEY, this_alleys
from orchard.mission.mission import Mission, MissionSettings
from orchard.navigation.route import Route
from orchard.navigation.status import NavigationStatus
from orchard.odometry.odometer import Odometry

ARM = builtin_arm("ur5e", vehicle=True, lift=True)
SPACING, LENGTH, STEP_S = 2.2, 8.0, 0.05


def stops_for(fruit, hidden_in_second=False, **settings):
    """Drives two alleys. Gives each stop's alley, its x in the block, and the indices of the fruit that it claimed."""
    mission, now, driven, stops = Mission(ARM, MissionSettings(**settings), cameras=True), 0.0, 0.0, []
    mission.start(Route(alleys=2))
    mission.on_harvest_end(True, "")
    hanging = np.ones(len(fruit), bool)
    for alley in (0, 1):
        along = speed = 0.0
        while along < LENGTH:
            now, along, driven = now + STEP_S, along + speed * STEP_S, driven + speed * STEP_S
            place = Pose2(LENGTH - along, SPACING, math.pi) if alley else Pose2(along, 0, 0)
            around = np.column_stack([place.step_to(Pose2()).place(fruit[:, :2]), fruit[:, 2]])
            in_view = hanging & (np.abs(around[:, 0]) < 1.2) & (not (alley and hidden_in_second))
            mission.on_odometry(Odometry(now, Pose2(driven, 0, 0), speed, 0))
            mission.on_fruit(now, around[in_view])
            status = NavigationStatus("following", "", alley, alley, spacing=SPACING, place=place)
            speed = mission.step(now, status, stowed=True).max_speed
            if mission.state == "picking":
                near = hanging & (ARM.carriage.distances(around) < 1.15)
                claimed = [index for index in np.flatnonzero(near) if not mission.claim.why_not(around[index])]
                hanging[claimed] = False
                stops.append((alley, place.x, claimed))
                mission.on_harvest_end(True, "")
    return stops


@pytest.mark.parametrize(
    ("first_turn", "turns", "spared"), [("left", 0, [1]), ("left", 1, [-1]), ("right", 0, [-1]), ("left", 2, [])]
)
def test_only_the_far_side_of_a_row_that_the_route_will_round_is_left(first_turn, turns, spared):
    status = NavigationStatus("following", "", turns, turns, lateral=0.2, spacing=3.0)
    claim = this_alleys(Route(alleys=3, first_turn=first_turn), status)
    assert [side for side in (-1, 1) if claim.why_not(np.array([0, side * 1.62 - 0.2])) == NEXT_ALLEY] == spared
    assert not any(claim.why_not(np.array([0, side * 1.58 - 0.2])) for side in (-1, 1))


@pytest.mark.parametrize("hidden", [False, True])
def test_fruit_beyond_the_trunks_is_taken_from_the_next_alley_even_if_it_is_hidden_from_there(hidden):
    [(alley, x, claimed)] = stops_for(np.array([(3.0, SPACING / 2 + 0.15, 1.5)]), hidden)
    assert (alley, claimed) == (1, [0])
    assert abs(x - 3.0) < 0.4


def test_without_sharing_out_it_is_tried_at_once():
    assert [stop[0] for stop in stops_for(np.array([(3.0, SPACING / 2 + 0.15, 1.5)]), share_out=False)] == [0]


def test_stops_are_closer_in_a_heavy_crop_and_every_fruit_is_claimed_once():
    counts = []
    for count in (30, 400):
        fruit = np.random.default_rng(0).uniform((1.5, -1.0, 1.0), (6.5, -0.8, 2.0), (count, 3))
        stops = stops_for(fruit)
        assert sorted(index for *_, claimed in stops for index in claimed) == list(range(count))
        counts.append(len(stops))
    assert counts[0] < counts[1] < 10


def test_a_fruit_that_was_set_aside_is_tried_again_after_news_nearby_but_not_for_ever():
    agenda, seen = Agenda(), {1: np.array([0.0, 1, 1, 0.04]), 2: np.array([0.1, 1, 1, 0.04])}
    agenda.note([Outcome(1, "blocked"), Outcome(2, "unreachable")], seen)
    agenda.news_at(np.array([0.0, 1, 2]))
    assert agenda.aside == {1, 2}
    reopened = []
    for _ in range(5):
        agenda.news_at(np.array([0.0, 1, 1.2]))
        reopened.append(agenda.aside == {2})
        agenda.note([Outcome(1, "blocked")], seen)
    assert reopened == [True, True, True, False, False]
