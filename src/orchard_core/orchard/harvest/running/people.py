"""The one watch for people near the arm. Every lidar and camera reports to it, and the nearest sighting counts."""

import math

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, Pose2
from orchard.harvest.running.lidar_watch import LidarWatch, usable
from orchard.harvest.running.unwatched import Unwatched
from orchard.harvest.settings import HarvestSettings
from orchard.health import Health
from orchard.navigation.rows.alley import Alley
from orchard.navigation.rows.fit import fit_rows
from orchard.navigation.scan import Scan, survey
from orchard.navigation.settings import NavigatorSettings
from orchard.perception.people_memory import People

LIDAR = "lidar"  # the one that the robot drives by
_STAYS_S = 1.0
_CAMERAS_STALE_S = 2.0


class PeopleWatch:
    """A sensor that has once been heard must go on. Where none that has been heard can see is unwatched."""

    def __init__(self, arm: Arm, settings: HarvestSettings | None = None) -> None:
        self._arm, self._settings = arm, settings or HarvestSettings()
        self._lidars: dict[str, LidarWatch] = {}
        self._sightings: dict[str, list[tuple[float, float]]] = {}  # each lidar's recent stamps and distances
        self._cameras: Health | None = None
        self._in_the_cameras = math.inf  # the distance to the nearest
        self.base = Pose2()  # by odometry
        self.forget()

    def forget(self) -> None:
        """The base has moved."""
        for lidar in self._lidars.values():
            lidar.forget()
        self._sightings.clear()
        self._alley: Alley | None = None
        self._unwatched: Unwatched | None = None

    def expect_lidar(self, name: str = LIDAR) -> LidarWatch:
        if name not in self._lidars:
            self._lidars[name] = LidarWatch(self._arm, name, self._settings)
        return self._lidars[name]

    def expect_cameras(self) -> Health:
        if self._cameras is None:
            silence = "no recent look for people by the cameras, so someone may be near"
            self._cameras = Health("people", _CAMERAS_STALE_S, silence)
        return self._cameras

    def fault(self, now: float) -> str:
        """Why it cannot say that nobody is near."""
        inputs = [*(lidar.health for lidar in self._lidars.values()), self._cameras]
        return next(filter(None, (health.fault(now) for health in inputs if health)), "")

    @property
    def nearest(self) -> tuple[float, str]:
        """From the first joint, along the ground, to the nearest that anyone has just been; and what saw them."""
        seen = [(distance, name) for name, recent in self._sightings.items() for _, distance in recent]
        return min([*seen, (self._in_the_cameras, "cameras")])

    @property
    def distance(self) -> float:
        return self.nearest[0]

    @property
    def unwatched(self) -> Unwatched | None:
        """None until a lidar has learned this stop, and for an arm that is fenced in and has none."""
        if self._unwatched is None and (views := [each.sees for each in self._lidars.values() if not each.learning]):
            self._unwatched = Unwatched(self._arm, views)
        return self._unwatched

    def on_the_way(self, points: Array, mount: Array, name: str = LIDAR) -> None:
        """A scan from a base that moves."""
        self.expect_lidar(name).on_the_way(points, mount, self.base)

    def on_scan(self, stamp: float, points: Array, mount: Array, positions: Array, name: str = LIDAR) -> None:
        """`points` are in the lidar's frame, and `positions` are the joints' at the stamp."""
        lidar = self.expect_lidar(name)
        if lidar.learning:
            self._unwatched = None
            if name == LIDAR and self._alley is None:
                self._alley = _alley_in(usable(points), mount)
        distance = lidar.look(stamp, points, mount, positions, self.base, self._alley)
        if distance is not None:
            recent = [seen for seen in self._sightings.get(name, []) if 0 < stamp - seen[0] < _STAYS_S]
            self._sightings[name] = [*recent, (stamp, distance)]

    def on_people(self, stamp: float, people: People) -> None:
        cameras = self.expect_cameras()
        cameras.arrives(stamp)
        cameras.doubt("looks", people.problem)
        gaps = np.hypot(*self._arm.carriage.offsets(people.spheres[:, :3])[:, :2].T) - people.spheres[:, 3]
        self._in_the_cameras = max(float(gaps.min(initial=math.inf)), 0.0)


def _alley_in(points: Array, mount: Array) -> Alley | None:
    """From the scan itself, so that it is known after a restart, and with no navigator."""
    settings = NavigatorSettings()
    seen = survey(Scan(0.0, points), settings, mount=mount)
    fit = fit_rows(seen, settings) if seen else None
    return fit.alley if fit else None
