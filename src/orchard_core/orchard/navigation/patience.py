"""How long the robot has been kept waiting. Only getting further resets it, not a change of reason."""

import math

from orchard.navigation.settings import NavigatorSettings

_PROGRESS_M = 0.3


class Patience:
    def __init__(self, settings: NavigatorSettings) -> None:
        self._settings = settings
        self._furthest = -math.inf
        self.renew()

    def renew(self) -> None:
        self._for_rows_s = self._in_all_s = 0.0

    def note(self, driven: float) -> None:
        if driven > self._furthest + _PROGRESS_M:
            self._furthest = driven
            self.renew()

    def runs_out(self, elapsed: float, for_rows: bool) -> bool:
        """A wait `for_rows` is for them, or for room to turn. People get longer."""
        settings = self._settings
        self._in_all_s += elapsed
        if for_rows:
            self._for_rows_s += elapsed
            return self._for_rows_s > settings.patience_s
        return self._in_all_s > settings.obstacle_patience_s
