"""Keeps the base from driving while the arm is out."""

import math
from dataclasses import dataclass

from orchard.health import Health
from orchard.settings import Settings, setting

OVERRIDE_S, OVERRIDE_M_S = 30.0, 0.2
_WORD_LASTS_S = 1.0


@dataclass(frozen=True, kw_only=True)
class InterlockSettings(Settings):
    arm_interlock: str = setting(
        "auto",
        "The base moves only while arm_stowed is true. With auto, that holds from the first such message on.",
        choices=("auto", "required", "never"),
    )


class ArmInterlock:
    def __init__(self, settings: InterlockSettings) -> None:
        self._mode = settings.arm_interlock
        self._stowed = False
        self._word = Health("arm_stowed", _WORD_LASTS_S, "no recent word that the arm is stowed")
        self._overridden_at = -math.inf

    def on_stowed(self, now: float, stowed: bool) -> None:
        self._stowed = stowed
        self._word.arrives(now)

    def override(self, now: float) -> None:
        """Lets the base creep for a short time, to free an arm that cannot be stowed where it is."""
        self._overridden_at = now

    def objection(self, now: float) -> str:
        """Why the base may not move freely, or nothing."""
        if self._mode == "never" or (self._mode == "auto" and not self._word.heard):
            return ""
        return self._word.fault(now) or ("" if self._stowed else "the arm is not stowed")

    def top_speed(self, now: float) -> float:
        if not self.objection(now):
            return math.inf
        return OVERRIDE_M_S if 0 <= now - self._overridden_at < OVERRIDE_S else 0.0
