import numpy as np
import pytest

from orchard.harvest.running.force import ForceSense, Touched

WEIGHT, PUSH = np.array([0, 0, -6.0]), np.array([1.0, 0, 0])


def pressed_against_a_post():
    sense = ForceSense()
    sense.on_force(0.0, WEIGHT)
    approach = sense.guard(lambda: 4)
    sense.on_force(1.0, WEIGHT + 80 * PUSH)
    with pytest.raises(Touched, match="80 N"):
        approach(1.0)
    return sense


def test_backing_away_from_a_hard_touch_is_stopped_only_by_a_harder_one():
    sense = pressed_against_a_post()
    way_back = sense.guard(lambda: 25)
    for newtons in (100, 60, 0, 0.5, 20):
        sense.on_force(1.1, WEIGHT + newtons * PUSH)
        way_back(1.1)
    for newtons in (27, 30):
        sense.on_force(1.1, WEIGHT + newtons * PUSH)
    with pytest.raises(Touched):
        way_back(1.1)


def test_a_later_move_has_its_usual_limit():
    sense = pressed_against_a_post()
    sense.forget_touch()
    approach = sense.guard(lambda: 4)
    for newtons in (83, 85):
        sense.on_force(1.1, WEIGHT + newtons * PUSH)
    with pytest.raises(Touched, match="5 N"):
        approach(1.1)


def first_stop(forces, limit=4):
    """The index of the sample at which a guarded move stops."""
    sense, noise = ForceSense(), np.random.default_rng(0).normal(0, 1e-3, (len(forces) + 1, 3))
    sense.on_force(0.0, WEIGHT + noise[-1])
    move = sense.guard(lambda: limit)
    for index, newtons in enumerate(forces):
        sense.on_force(0.01 * (index + 1), WEIGHT + newtons * PUSH + noise[index])
        try:
            move(0.01 * (index + 1))
        except Touched:
            return index
    return None


@pytest.mark.parametrize("spike", [4.5, 12, -30, 50])
def test_one_noisy_sample_stops_nothing(spike):
    assert first_stop([0, 0, spike, 0, 0, spike, 0]) is None


@pytest.mark.parametrize("limit", [4, 12, 42])
@pytest.mark.parametrize("rise", [0.13, 0.71, 2.55])
def test_a_rising_force_stops_the_move_at_the_first_sample_over_the_limit(rise, limit):
    forces = rise * np.arange(400)
    assert first_stop(forces, limit) == np.argmax(forces > limit)


@pytest.mark.parametrize(("newtons", "index"), [(10, 3), (60, 2)])
def test_a_sudden_force_stops_it_at_the_second_sample_or_if_it_is_great_at_the_first(newtons, index):
    assert first_stop([0, 0, newtons, newtons]) == index


def test_a_spike_just_before_a_move_does_not_become_its_zero():
    sense = ForceSense()
    for index, newtons in enumerate([0, 0.1, 0, 40, 0.1]):
        sense.on_force(0.01 * index, WEIGHT + newtons * PUSH)
    np.testing.assert_allclose([sense.resting, sense.steady], [WEIGHT, WEIGHT], atol=0.11)
