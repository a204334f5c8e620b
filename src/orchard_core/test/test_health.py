import numpy as np
import pytest

from orchard.health import Health


def fed(delay):
    feed = Health("lidar", 0.24)
    for step in range(1, 21):
        feed.arrives(step / 10 - delay, step / 10)
    return feed


@pytest.mark.parametrize("delay", [0, 0.1, 0.3])
def test_a_steady_latency_survives_one_lost_message_but_not_silence(delay):
    assert [fed(delay).fault(now) for now in (2.0, 2.19, 2.25)] == ["", "", "stale lidar"]
    assert fed(delay).latency == pytest.approx(delay)


def test_an_offset_is_named_only_while_messages_come():
    assert [fed(-37).fault(now) for now in (2.1, 3)] == ["lidar stamps are 37 s ahead of the clock", "stale lidar"]


def test_one_wild_stamp_is_dropped_and_a_repeated_one_goes_stale():
    feed = fed(0)
    assert [feed.arrives(stamp, 2.1) for stamp in (1e9, float("nan"), 1.95, 2.1, 2.1)] == [0, 0, 0, 1, 0]
    feed.arrives(2.1, 2.5)
    assert feed.fault(2.5) == "stale lidar"


@pytest.mark.parametrize("buffered", [1, 3, 12])
def test_copies_with_new_stamps_count_as_silence_and_are_named(buffered):
    health, scans = Health("lidar", 0.24), np.random.default_rng(0).normal(size=(21, 500, 3))

    def used(step, scan):
        return health.arrives(step / 10, step / 10, health.repeats(scan))

    assert all(used(step, scans[step]) for step in range(20))
    assert not any(used(step, scans[19 - step % buffered]) for step in range(20, 24))
    assert [health.fault(now).split(":")[0] for now in (2.3, 9)] == ["frozen lidar", "stale lidar"]
    assert used(24, scans[20])
    assert health.fault(2.4) == ""


def test_a_few_numbers_may_recur_but_not_stay():
    health = Health("force signal", 0.1)
    assert [health.repeats(np.array([0, 0, z])) for z in (1.0, 1.1, 1.0, 1.1, 1.1)] == [0, 0, 0, 0, 1]


def test_a_source_without_noise_may_repeat_until_the_robot_has_moved():
    health = Health("fruit", 2)
    assert [health.repeats(np.ones(4), travelled) for travelled in (5, 5, 5.09, 5.11, 4.8)] == [0, 0, 0, 1, 1]


def test_each_doubt_stands_until_it_is_withdrawn():
    health = fed(0)
    health.doubt("covered", "it is covered")
    health.doubt("askew", "")
    assert health.fault(2) == "it is covered"
    health.doubt("covered", "")
    assert health.fault(2) == ""


@pytest.mark.parametrize(("delay", "words"), [(37, "37 s behind"), (0.5, "0.5 s behind"), (-0.5, "0.5 s ahead of")])
def test_another_clock_is_named_without_the_times_of_arrival_too(delay, words):
    health = Health("joint states", 0.3)
    for now in (100, 100.025):
        health.arrives(now - delay)
        fault = health.fault(now)
    assert fault == f"joint states stamps are {words} the clock"
    assert health.fault(102) == "stale joint states"


def test_silence_is_not_blamed_on_the_clock():
    health = Health("joint states", 0.3)
    health.fault(100)
    health.arrives(100.01)
    assert health.fault(100.5) == "stale joint states"
