"""Sets of arm planning problems, in JSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from orchard.errors import InputError
from orchard.files.access import naming, parse_json, read_text
from orchard.geometry import Array
from orchard.planning import Obstacles
from orchard.settings import require_known


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    scene: str
    start: Array
    goal: Array


@dataclass(frozen=True)
class ProblemSet:
    joints: list[str]
    scenes: dict[str, Obstacles]
    problems: list[Problem]


def read_problems(path: str | Path) -> ProblemSet:
    with naming(path):
        document = parse_json(read_text(path))
        joints = _member(document, "joints", list)
        if not all(isinstance(name, str) for name in joints) or len(set(joints)) != len(joints):
            raise InputError("'joints' must be a list of distinct names")
        if document.get("version", 1) != 1:
            raise InputError(f"version {document['version']!r} is not one that this release reads (1)")
        scenes = {name: _scene(name, scene) for name, scene in _member(document, "scenes", dict).items()}
        problems = []
        for index, entry in enumerate(_member(document, "problems", list)):
            with naming(f"problem {index}"):
                name, scene = _member(entry, "name", str), _member(entry, "scene", str)
                if scene not in scenes:
                    raise InputError(f"there is no scene {scene!r}")
                start, goal = (_state(entry, key, len(joints)) for key in ("start", "goal"))
            problems.append(Problem(name, scene, start, goal))
    return ProblemSet(joints, scenes, problems)


def _member(parent: Any, key: str, kind: type) -> Any:
    if not isinstance(parent, dict) or not isinstance(parent.get(key), kind):
        described = {"list": "a list", "dict": "an object", "str": "text"}[kind.__name__]
        raise InputError(f"{key!r} is missing, or is not {described}")
    return parent[key]


def _scene(name: str, scene: Any) -> Obstacles:
    with naming(f"scene {name!r}"):
        if not isinstance(scene, dict):
            raise InputError("not an object")
        # A misspelt kind of shape must not leave its obstacles out.
        for key in scene:
            require_known(key, ("spheres", "capsules", "boxes"), "kind of shape")
        return Obstacles(**scene)


def _state(entry: Any, key: str, size: int) -> Array:
    values = _member(entry, key, list)
    if len(values) != size or not all(type(value) in (int, float) and abs(value) <= 1e4 for value in values):
        raise InputError(f"{key!r} must be {size} finite numbers, one for each joint")
    return np.array(values, float)
