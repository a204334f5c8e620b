"""What has become of each fruit at one stop. Picks go into the journal as they happen, and the rest at the end."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import compress

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, Pose2
from orchard.harvest.end_effectors.base import Miss
from orchard.harvest.outcomes import Cause, Outcome, Status
from orchard.harvest.registry import Registry
from orchard.harvest.running.claim import Claim
from orchard.harvest.scene import Scene
from orchard.io.journal import Entry, Journal
from orchard.same_fruit import TOUCHING, separation

_MOST_PULLS = 2  # on one fruit, at one stop


class Ledger:
    """Fruit is known by its id throughout."""

    def __init__(self, journal: Journal, grip_attempts: int, alley: int, place: Pose2) -> None:
        """`alley` and `place` say where the base stands in the block."""
        self._journal, self._grip_attempts = journal, grip_attempts
        self._alley, self._place = alley, place
        self.outcomes: dict[int, Outcome] = {}
        self.seen: dict[int, Array] = {}  # centre and radius, in the base frame
        self.gone: set[int] = set()  # off the tree, whatever a detector still reports
        self.misses = Counter[int]()  # grips that did not hold
        self._withstood: list[tuple[int, Array]] = []  # an id and a sphere, for each pull that a fruit outlasted

    @property
    def given_up(self) -> set[int]:
        missed = {number for number, misses in self.misses.items() if misses >= self._grip_attempts}
        return missed | self.tough(min(_MOST_PULLS, self._grip_attempts))

    def tough(self, pulls: int = 1) -> set[int]:
        """Those that have withstood so many. It goes by place, since a fruit that springs back may get a new id."""
        if not self._withstood:
            return set()
        pulled = np.array([sphere for _, sphere in self._withstood])
        is_there = separation(np.array(list(self.seen.values())), pulled) < TOUCHING
        return set(compress(self.seen, is_there.sum(axis=1) >= pulls))

    def centre(self, number: int) -> Array:
        return self.seen[number][:3]

    def radius(self, number: int) -> float:
        return float(self.seen[number][3])

    def note_places(self, scene: Scene) -> None:
        self.seen |= dict(zip(scene.ids, scene.tree.fruit, strict=True))

    def judge(self, number: int, status: Status, reason: str = "", cause: Cause | None = None) -> None:
        self.outcomes[number] = Outcome(number, status, reason, cause)

    def take_verdicts(self, outcomes: Iterable[Outcome]) -> None:
        """A planner's. They do not overrule what has really happened to a fruit."""
        settled = self.gone | self.given_up
        self.outcomes |= {outcome.id: outcome for outcome in outcomes if outcome.id not in settled}

    def begin_grip(self, number: int) -> None:
        """The journal hears first, so that a restart knows which fruit is in the tool."""
        self._journal.reach_for(self._entry(Outcome(number, Status.PICKED)))

    def grip_held(self, number: int, is_cut: bool = False) -> None:
        self.gone.add(number)
        if is_cut:
            self._journal.remember("cut", number)

    @property
    def may_be_uncut(self) -> bool:
        """Whether the fruit in the tool was gripped, and its cut was never confirmed."""
        in_hand = self._journal.in_hand
        return in_hand is not None and in_hand.id != self._journal.recall("cut")

    def grip_missed(self, number: int, miss: Miss) -> None:
        self.misses[number] += 1
        if miss is Miss.NEAR_WIRE:  # from whichever side it comes
            self.misses[number] = self._grip_attempts
            self.judge(number, Status.BLOCKED, miss.value)
        elif number in self.given_up:
            self.judge(number, Status.FAILED, f"{miss} {self.misses[number]} times")

    def tool_is_empty(self) -> None:
        self._journal.reach_for(None)

    def came_off(self, number: int) -> None:
        self._journal.count_in_hand()
        self._forget_earlier_ids(number)
        self.judge(number, Status.PICKED)
        self.gone.add(number)

    def withstood(self, number: int | None, reason: str) -> None:
        """The tool has lost a fruit that may still hang, and so is an obstacle again."""
        self.lose(number, reason)
        if number is not None and number in self.seen:
            self._forget_earlier_ids(number)
            self._withstood.append((number, self.seen[number]))
            self.misses[number] += 1
            self.gone.discard(number)

    def _forget_earlier_ids(self, number: int) -> None:
        for earlier, place in self._withstood:
            if earlier != number and number in self.seen and separation(self.seen[number], place) < TOUCHING:
                self.outcomes.pop(earlier, None)

    def lose(self, number: int | None, reason: str) -> None:
        """The fruit that the tool held will not reach the bin, whether or not it has been counted."""
        if self._journal.in_hand:
            self.tool_is_empty()
        else:
            self._journal.lose_last_pick(reason)
        if number is not None:
            self.judge(number, Status.FAILED, reason)

    def record_the_rest(self, registry: Registry, arm: Arm, claim: Claim, doubted: Collection[int] = ()) -> None:
        """Records the fruit that was tried in vain. The `doubted` ids are probably of no fruit at all."""
        # A fruit that was already in the tool when the harvest began has no place at this stop.
        placed = [outcome for outcome in self.outcomes.values() if outcome.id in self.seen]
        picked = [outcome for outcome in placed if outcome.status is Status.PICKED]
        where_picked = np.array([self.seen[outcome.id] for outcome in picked])
        left = []
        for outcome in placed:
            number, centre = outcome.id, self.centre(outcome.id)
            if outcome.status in (Status.PICKED, Status.SKIPPED):
                continue
            was_gripped = number in self.gone or number in self.misses
            is_this_stops = claim.faces_the_alley(centre) and arm.carriage.distances(centre) < arm.carriage.reach
            is_phantom = number in doubted or (separation(self.seen[number], where_picked) < TOUCHING).any()
            if was_gripped or (is_this_stops and not is_phantom):
                left.append(outcome)
        sighted, taken, hanging = ([self._entry(outcome) for outcome in group] for group in (placed, picked, left))
        registry.note_stop(self._place, sighted, taken, hanging)

    def _entry(self, outcome: Outcome) -> Entry:
        centre = self.centre(outcome.id)
        x, y = self._place.place(centre[:2]).tolist()
        height, radius = float(centre[2]), self.radius(outcome.id)
        return Entry(outcome.id, outcome.status, outcome.reason, self._alley, x, y, height, radius)
