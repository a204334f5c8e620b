"""What ends a row, and what does not."""

from functools import cache

import pytest
from benchmarks.headlands import THINGS, AlleyEnd

from orchard.sim.scenario import Scenario

# The tests of a block draw on one stream of random numbers, so they have to run in this order, in one process.
pytestmark = [pytest.mark.xdist_group("row_ends"), pytest.mark.parametrize("seed", range(4))]
BLOCKS = {
    "spindle": Scenario(rows=3, row_length_m=21, row_spacing_m=3.5),
    "trellis": Scenario(rows=3, row_length_m=21, tree="hedge", tree_spacing_m=1, post_spacing_m=6),
    "ragged": Scenario(
        rows=3, row_length_m=24, tree="round", tree_spacing_m=2.75, row_spacing_m=5, length_variation_m=2.5
    ),
}


@cache
def alley_end(block, seed):
    return AlleyEnd(BLOCKS[block], seed)


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize(
    ("thing", "beyond"), [("a person", 2), ("a bin", 2.5), *((thing, far) for thing in THINGS for far in (4, 7, 10))]
)
def test_a_thing_on_the_headland_does_not_extend_the_row(seed, block, thing, beyond):
    alley = alley_end(block, seed)
    casters = alley.with_thing(thing, beyond, row=1)
    assert alley.seen_end(casters, alley.end - 2) == pytest.approx(alley.end, abs=0.7)


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("rows", [(0,), (0, 1), (0, 1, 2)])
def test_a_gap_before_the_last_trees_is_not_the_end(seed, block, rows):
    alley = alley_end(block, seed)
    start = alley.shortest_end - 8.5
    casters = alley.with_gap(start, 8, rows)
    assert alley.seen_end(casters, start + 2) == pytest.approx(alley.end, abs=1.2)


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize(("length", "height"), [(1, 0.5), (4, 0.5), (2, 0.65)])
def test_a_strip_of_tall_grass_is_not_a_fence(seed, block, length, height):
    alley = alley_end(block, seed)
    casters = alley.with_grass(9, length, height)
    for along in (4, 6, 7.5):
        assert (alley.seen_end(casters, along) or alley.end) == pytest.approx(alley.end, abs=1.2)


@pytest.mark.parametrize(("rows", "ends_at_gap"), [((0, 1), False), ((0, 1, 2), True)])
def test_a_gap_one_tree_too_long_is_no_headland_if_the_next_row_runs_on(seed, rows, ends_at_gap):
    alley = AlleyEnd(Scenario(rows=3, row_length_m=33, row_spacing_m=3.5), seed)
    end = alley.seen_end(alley.with_gap(9.5, 12, rows), 8)
    assert (end is not None and end < 12) == ends_at_gap
