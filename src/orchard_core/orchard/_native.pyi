from collections.abc import Callable, Sequence
from enum import Enum
from typing import overload

from orchard.geometry import Array

class Simd(Enum):
    portable = 0
    avx2 = 1

class PlanStatus(Enum):
    solved = 0
    start_invalid = 1
    goal_invalid = 2
    no_path = 3
    timeout = 4
    cancelled = 5

class Primitive(Enum):
    box = 0
    cylinder = 1

class Form(Enum):
    triangle = 3

class Solid:
    @overload
    def __init__(self, corners: Array, /) -> None: ...
    @overload
    def __init__(self, kind: Primitive, half: Sequence[float], rounding: float, /) -> None: ...

class Robot:
    def __init__(
        self,
        joints: Array,
        spheres: Array,
        checked_links: list[tuple[int, int]],
        zones: int,
        solids: list[Solid],
        parts: Array,
        /,
    ) -> None: ...

class Scene:
    def __init__(self, spheres: Array, capsules: Array, boxes: Array, /) -> None: ...
    def add_spheres(self, spheres: Array, /) -> None: ...
    def set_form(self, obstacle: int, form: Form, apex: float, /) -> None: ...
    def allow(self, obstacle: int, links: int, /) -> None: ...

class Contact:
    link: int
    other_link: int
    obstacle: int

class Validator:
    address: int

class CallbackValidator(Validator):
    def __init__(
        self,
        lower: list[float],
        upper: list[float],
        wraps: list[bool],
        state_free: Callable[[list[float]], bool],
        motion_free: Callable[[list[float], list[float]], bool],
        clearance: Callable[[list[float]], float],
        /,
    ) -> None: ...

class Checker(Validator):
    def __init__(self, robot: Robot, scene: Scene, margin: float, simd: Simd, /) -> None: ...
    def with_self_margin(self, margin: float, /) -> Checker: ...
    def states_free(self, states: Array, /) -> list[bool]: ...
    def path_free(self, path: Array, /) -> bool: ...
    def motions_free(self, starts: Array, ends: Array, /) -> list[bool]: ...
    def contact(self, state: Array, /) -> Contact | None: ...

class Plan:
    status: PlanStatus
    path: list[list[float]]
    first_ms: float
    total_ms: float
    iterations: int
    nodes: int

class Planner:
    best_length: float
    def add_goals(self, goals: Array, /) -> int: ...
    def solve(
        self, timeout_ms: float, budget_ms: float, iterations: int, poll: Callable[[], bool], poll_ms: float, /
    ) -> Plan: ...
    def tree(self, side: int, /) -> list[tuple[list[float], int, bool]]: ...

def best_simd() -> Simd: ...
def triangle_boxes(triangles: Array, /) -> list[float]: ...
def cover_box(sides: Sequence[float], /) -> list[list[float]]: ...
def cover_cylinder(radius: float, length: float, /) -> list[list[float]]: ...
def cover_mesh(corners: Array, /) -> list[list[float]]: ...
def make_planner(
    name: str, validator: Validator, start: Array, settings: dict[str, float], seed: int, /
) -> Planner: ...
def default_settings(name: str, /) -> dict[str, float]: ...
def shorten(validator: Validator, path: Array, seed: int, /) -> list[list[float]]: ...
