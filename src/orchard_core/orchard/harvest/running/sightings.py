"""Builds the scene from what detectors report while the base stands still."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.harvest.running.seen_points import SeenPoints
from orchard.harvest.scene import Scene, solid_people
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.harvest.stalk import Stalk
from orchard.health import Health
from orchard.perception.people_memory import People
from orchard.planning import Obstacles
from orchard.planning.obstacles import join
from orchard.same_fruit import AT_ONE_STOP_M, gaps
from orchard.trees import Tree

_MOVED_M = 0.008
_SCATTER_SAMPLES, _FEWEST_SAMPLES, _TIMES_THE_USUAL = 60, 3, 3
_FIRST_MARKED_ID = 10**9  # clear of the ids that a detector gives
_MOST_AVERAGED = 10
_FORGET_AFTER_S = 2.0
_STALE_S = 2.0
TOUCHED = "something that the tool ran into"
_BESIDE_A_TOUCH_M = 0.1
_NO_SCENE = "no recent fruit and obstacles"


@dataclass(frozen=True, eq=False)
class Sighting:
    centre: Array
    radius: float
    ripe: bool
    id: int | None = None  # from a detector that tracks fruit itself
    stamp: float = 0.0
    count: int = 1
    stalk: Stalk | None = None


class SceneBuilder:
    def __init__(self, arm: Arm, settings: HarvestSettings, looking: LookingSettings, first_id: int = 0) -> None:
        self._arm, self._settings, self._looking, self._next_id = arm, settings, looking, first_id
        self._still_since = math.inf
        self._scatter = deque[float](maxlen=_SCATTER_SAMPLES)  # how far tracked fruit was from where it had been
        self._inputs = {name: Health(name, _STALE_S, _NO_SCENE) for name in ("fruit", "obstacles", "obstacle_points")}
        self.travelled = 0.0  # by the base. What a detector reports must change with that
        self._forget()

    def use(self, settings: HarvestSettings, looking: LookingSettings) -> None:
        self._settings, self._looking = settings, looking
        self.rebuild_scene()  # it holds margins and speeds

    def _forget(self) -> None:
        self._fruit: dict[int, Sighting] = {}
        self._marked: dict[int, Sighting] = {}  # by hand
        self._spared: set[int] = set()
        self._shapes, self._cloud = Obstacles(), SeenPoints(self._settings.voxel_m)
        self._people = Obstacles()
        self._touched: list[Array] = []
        self._given: set[str] = set()  # the inputs that have shown this stop
        self._scene: Scene | None = None

    def on_base(self, stamp: float, still: bool) -> None:
        """Sightings are in the base frame, so they hold only for as long as the base stays put."""
        if not still or stamp < self._still_since < math.inf:
            self._still_since = math.inf
            self._forget()
        elif self._still_since == math.inf:
            self._still_since = stamp

    def on_fruit(self, stamp: float, sightings: Sequence[Sighting]) -> None:
        if not self._arrives("fruit", stamp, self.repeats("fruit", np.array([seen.centre for seen in sightings]))):
            return
        self._fruit = {n: old for n, old in self._fruit.items() if abs(stamp - old.stamp) < _FORGET_AFTER_S}
        for seen in sightings:
            number = self._match(seen.centre) if seen.id is None else seen.id
            old = self._fruit.get(number)
            shift = math.inf if old is None else math.dist(seen.centre, old.centre)
            if old is not None and seen.id is not None:
                self._scatter.append(shift)
            if old is not None and shift < (AT_ONE_STOP_M if seen.id is None else self._beyond_noise()):
                count = min(old.count + 1, _MOST_AVERAGED)
                centre = old.centre + (seen.centre - old.centre) / count
                seen = replace(seen, centre=centre, radius=old.radius + (seen.radius - old.radius) / count, count=count)
            self._fruit[number] = replace(seen, stamp=stamp)

    def _match(self, centre: Array) -> int:
        apart = gaps(centre, np.array([old.centre for old in self._fruit.values()]), AT_ONE_STOP_M)
        if apart.min(initial=1) < 1:
            return list(self._fruit)[apart.argmin()]
        self._next_id += 1
        return self._next_id - 1

    def repeats(self, name: str, reading: Array) -> bool:
        """Whether an input shows just what it showed from another place."""
        return bool(reading.size) and self._inputs[name].repeats(reading, self.travelled)

    def _arrives(self, name: str, stamp: float, repeated: bool) -> bool:
        """Whether the message shows this stop."""
        if not self._inputs[name].arrives(stamp, repeated=repeated) or stamp < self._still_since:
            return False
        self._given.add(name)
        self.rebuild_scene()
        return True

    def _beyond_noise(self) -> float:
        """A tracked fruit has moved only if it has gone much farther than its detector usually scatters."""
        if len(self._scatter) < _FEWEST_SAMPLES:
            return _MOVED_M
        return min(max(_MOVED_M, _TIMES_THE_USUAL * statistics.median(self._scatter)), AT_ONE_STOP_M)

    def on_shapes(self, stamp: float, shapes: Obstacles) -> None:
        numbers = np.concatenate([table.ravel() for table in (shapes.spheres, shapes.capsules, shapes.boxes)])
        if self._arrives("obstacles", stamp, self.repeats("obstacles", numbers)):
            self._shapes = shapes

    def on_people(self, people: People) -> None:
        """Those who were in the scene stay there for as long as the cameras cannot say that they have gone."""
        spheres = people.spheres
        margin, carriage = self._settings.people_margin_m, self._arm.carriage
        in_reach = carriage.distances(spheres[:, :3]) - spheres[:, 3] < carriage.reach + margin
        if not in_reach.any() and (people.problem or not self.has_people):
            return
        solid = solid_people(spheres[in_reach], margin)
        if not np.array_equal(solid.spheres, self._people.spheres):
            self._people = solid
            self.rebuild_scene()

    @property
    def has_people(self) -> bool:
        return len(self._people) > 0

    def rebuild_scene(self) -> None:
        self._scene = None

    def mark_solid(self, centre: Array, radius: float) -> None:
        self._touched.append(np.r_[centre, radius])
        self._scene = None

    def is_near_a_touch(self, places: Array) -> bool:
        """Whatever the tool ran into goes on unseen to each side of its mark."""
        return any((np.linalg.norm(places - mark[:3], axis=1) < _BESIDE_A_TOUCH_M).any() for mark in self._touched)

    @property
    def is_being_surveyed(self) -> bool:
        return False

    def postponing(self) -> AbstractContextManager[None]:
        """For a guarded move. Whatever is told is checked at once."""
        return nullcontext()

    def on_cloud(self, stamp: float, points: Array, positions: Array, sensor: Array | None = None) -> None:
        """`positions` are the joints' when the cloud was taken, and `sensor` is where its rays began."""
        self.on_seen_points(stamp, self.cloud_work(positions, sensor)(points), self.repeats("obstacle_points", points))

    def cloud_work(self, positions: Array, sensor: Array | None) -> Callable[[Array], SeenPoints]:
        """The slow half of `on_cloud`, which may run on another thread. Its result goes to `on_seen_points`."""
        return partial(self._cloud.with_cloud, sensor=sensor, arm=self._arm, positions=positions, fruit=self._spheres())

    def on_seen_points(self, stamp: float, seen: SeenPoints, repeated: bool = False) -> None:
        if self._arrives("obstacle_points", stamp, repeated):
            self._cloud = seen

    def toggle(self, point: Array, radius: float) -> str:
        """Adds a fruit at the point, or removes the one that is there. A detected one stays, as an obstacle."""
        if self._still_since == math.inf:
            return "fruit can be marked only while the base is still"
        self._scene = None
        known = self._fruit | self._marked
        outside = {n: math.dist(fruit.centre, point) - fruit.radius for n, fruit in known.items()}
        number, gap = min(outside.items(), key=lambda entry: entry[1], default=(-1, math.inf))
        if gap > AT_ONE_STOP_M:
            self._next_id = max(self._next_id, _FIRST_MARKED_ID) + 1
            self._marked[self._next_id - 1] = Sighting(point, radius, True)
            return f"fruit {self._next_id - 1} is added"
        if not self._marked.pop(number, None):
            self._spared ^= {number}
            return f"fruit {number} is {'left on the tree' if number in self._spared else 'back as it was detected'}"
        return f"fruit {number} is removed"

    def unmark(self, number: int) -> None:
        """No detector will report that a fruit marked by hand has gone."""
        if self._marked.pop(number, None):
            self._scene = None

    def fault(self, now: float) -> str:
        """Fruit alone is no scene: the branches would be unknown."""
        is_whole = "fruit" in self._given and len(self._given) > 1
        return self._lost_input(now) or ("" if is_whole else _NO_SCENE)

    def _lost_input(self, now: float) -> str:
        """One that has ever been heard must show each stop, or what only it sees would count as free."""
        for name, health in self._inputs.items():
            if health.heard and (fault := health.fault(now) or ("" if name in self._given else _NO_SCENE)):
                return fault
        return ""

    def scene(self) -> Scene:
        """The same object until something new is seen."""
        if self._scene is None:
            touched = Obstacles(spheres=np.reshape(self._touched, (-1, 4)), names=[TOUCHED] * len(self._touched))
            shapes = Obstacles(spheres=self._shapes.spheres, boxes=self._shapes.boxes)
            cloud = Obstacles(spheres=self._cloud.spheres(self._spheres()))
            scene = self._fruit_among(join([shapes, touched, self._people, cloud]))
            tree = Tree(self._shapes.capsules, scene.tree.fruit, scene.tree.ripe)
            self._scene = replace(scene, tree=tree, self_margin=self._looking.self_margin_m)
        return self._scene

    def _fruit_among(self, solids: Obstacles) -> Scene:
        known = self._fruit | self._marked
        ripe = np.array([seen.ripe and number not in self._spared for number, seen in known.items()], bool)
        stalks = {number: seen.stalk for number, seen in known.items() if seen.stalk}
        return Scene(Tree(np.empty((0, 7)), self._spheres(), ripe), tuple(known), solids, 0.0, stalks=stalks)

    def _spheres(self) -> Array:
        return np.array([(*seen.centre, seen.radius) for seen in (self._fruit | self._marked).values()]).reshape(-1, 4)
