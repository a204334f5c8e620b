"""What a simulated tool does with its commands."""

from abc import ABC, abstractmethod

from orchard.harvest.end_effectors.base import Stroke
from orchard.sim.physics.contacts import Contacts
from orchard.sim.physics.stop import Stop


class Mechanism(ABC):
    """It lasts from one stop's model to the next."""

    def __init__(self) -> None:
        self.held: int | None = None  # a fruit's number
        self.holding = False  # what its sensor says
        self.pinch_n = 0.0  # of blades, on anything but a stalk

    def fit(self, stop: Stop) -> None:
        self._stop, self._model, self._data = stop, stop.model, stop.data

    @abstractmethod
    def step(self, gripping: bool, stroke: Stroke | None, contacts: Contacts, seconds: float) -> None:
        """`contacts` are those of the last step."""
