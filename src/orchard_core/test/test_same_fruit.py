import numpy as np
import pytest

from orchard.same_fruit import BETWEEN_FRAMES_M, IN_ONE_ALLEY_M, gaps, pair_up, separation


@pytest.mark.parametrize("seed", range(5))
def test_fruit_that_touch_keep_their_own_partners_when_all_are_shifted(seed):
    random = np.random.default_rng(seed)
    before = np.outer(np.arange(6), (0.07, 0, 0))
    order = random.permutation(6)
    after = before[order] + random.normal(0, 0.005, (6, 3)) + (0, 0.05, 0)
    assert pair_up(gaps(after, before, BETWEEN_FRAMES_M)) == dict(enumerate(order))


def test_slip_along_the_row_is_allowed_but_not_the_same_in_height():
    assert pair_up(gaps(np.array([(0, 0, 0.2), (0.2, 0, 0)]), np.zeros(3), IN_ONE_ALLEY_M)) == {1: 0}


def test_with_nothing_on_one_side_there_are_no_pairs():
    assert pair_up(gaps(np.array([]), np.ones(3), 1.0)) == pair_up(separation(np.ones(4), np.array([]))) == {}
