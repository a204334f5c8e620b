"""Keeps MoveIt's planning scene in step with a collision checker's."""

from collections.abc import Collection

import numpy as np
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, LinkPadding, PlanningScene

from orchard.geometry import distance_to_segments
from orchard.harvest.scene import GROUND
from orchard.planning import CollisionChecker, Obstacles
from orchard_nodes.moveit.shapes import collision_object

PREFIX = "orchard/"  # objects with other names are left alone
HELD = PREFIX + "held fruit"
_STANDING = PREFIX + "branches and obstacles"
_BEYOND_REACH_M = 0.3  # the arm's body and a held fruit are within this of its reach
_GROUND_GAP_M = 1e-4  # or MoveIt finds the tracks in collision with it
_BLUNT_M = 0.02  # thinner branches go without their rounded ends, which would treble the number of shapes


class SceneMirror:
    def __init__(self) -> None:
        self.shown: Obstacles | None = None
        self._held_radius: float | None = None

    def changes(self, checker: CollisionChecker, present: Collection[str]) -> PlanningScene | None:
        """The difference from a scene that has objects with these names, or None if there is none."""
        arm, obstacles = checker.arm, checker.obstacles
        shoulder, reach = arm.origins[0][:3, 3], arm.reach + _BEYOND_REACH_M
        near = np.linalg.norm(obstacles.spheres[:, :3] - shoulder, axis=1) - obstacles.spheres[:, 3] < reach
        spheres = {obstacles.name(i): i for i in np.flatnonzero(near).tolist() if not checker.removed(i)}
        fruit = {PREFIX + name: i for name, i in spheres.items() if name.startswith("fruit ")}
        ours = {name for name in present if name.startswith(PREFIX)}
        fresh = obstacles is not self.shown or _STANDING not in ours

        scene = PlanningScene(is_diff=True)
        scene.robot_state.is_diff = True
        objects = scene.world.collision_objects
        if HELD in ours and checker.held_radius is None:  # detaching leaves it in the world, from where it goes next
            scene.robot_state.attached_collision_objects.append(AttachedCollisionObject(object=_removal(HELD)))
            objects.append(_removal(HELD))
        elif checker.held_radius is not None and (HELD not in ours or checker.held_radius != self._held_radius):
            ball = collision_object(HELD, arm.tool, Obstacles(spheres=[(0, 0, 0, checker.held_radius)]))
            scene.robot_state.attached_collision_objects.append(
                AttachedCollisionObject(link_name=arm.tool, object=ball, touch_links=checker.may_touch_held)
            )
        objects += [_removal(name) for name in sorted(ours - {HELD, _STANDING, *fruit})]
        objects += [
            collision_object(name, arm.root, Obstacles(spheres=obstacles.spheres[[i]]))
            for name, i in fruit.items()
            if fresh or name not in ours
        ]
        if fresh:
            capsules = obstacles.capsules
            capsules = capsules[
                distance_to_segments(shoulder, capsules[:, :3], capsules[:, 3:6]) - capsules[:, 6] < reach
            ]
            others = obstacles.spheres[[i for name, i in spheres.items() if PREFIX + name not in fruit]]
            boxes = obstacles.boxes.copy()
            boxes[-1:, 2] -= _GROUND_GAP_M * (obstacles.name(len(obstacles) - 1) == GROUND)
            standing = Obstacles(spheres=others, capsules=capsules, boxes=boxes)
            objects.append(collision_object(_STANDING, arm.root, standing, _BLUNT_M))
            moving = [link for link in arm.links if arm.frame_of(link)]
            scene.link_padding = [LinkPadding(link_name=link, padding=checker.margin) for link in moving]
        self.shown, self._held_radius = obstacles, checker.held_radius
        return scene if objects or scene.robot_state.attached_collision_objects else None


def _removal(name: str) -> CollisionObject:
    return CollisionObject(id=name, operation=CollisionObject.REMOVE)
