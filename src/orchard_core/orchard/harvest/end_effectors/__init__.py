"""The tools that take fruit, each in a file of its own."""

from orchard.arm import Arm
from orchard.harvest.end_effectors.base import EndEffector
from orchard.harvest.end_effectors.cup import SuctionCup
from orchard.harvest.end_effectors.cutter import Cutter
from orchard.harvest.end_effectors.fingers import Fingers
from orchard.harvest.settings import HarvestSettings

# By the joint that shows a description to have one. Any other tool is worked as a cup is.
KINDS: dict[str, type[EndEffector]] = {kind.joint: kind for kind in (Cutter, Fingers)}


def kind_of(arm: Arm) -> type[EndEffector]:
    return next((kind for joint, kind in KINDS.items() if arm.description.joint_named(joint)), SuctionCup)


def end_effector(arm: Arm, settings: HarvestSettings) -> EndEffector:
    return kind_of(arm)(arm, settings)
