"""A suction cup, which pulls, twists or bends a fruit off."""

from orchard.harvest.end_effectors.pulling import PullingTool


class SuctionCup(PullingTool):
    seat_m, seat_n = 0.015, 12.0  # a spur gives way at up to 740 N/m
