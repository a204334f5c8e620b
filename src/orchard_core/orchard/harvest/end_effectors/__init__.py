"""The tools that take fruit, each in a file of its own."""

from orchard.arm import Arm
from orchard.harvest.end_effectors.base import EndEffector
from orchard.harvest.end_effectors.cup import SuctionCup
from orchard.harvest.settings import HarvestSettings
from orchard.settings import require_known

KINDS: dict[str, type[EndEffector]] = {"cup": SuctionCup}


def end_effector(arm: Arm, settings: HarvestSettings) -> EndEffector:
    require_known(settings.end_effector, KINDS, "end effector")
    return KINDS[settings.end_effector](arm, settings)
