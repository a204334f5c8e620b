"""A harvest is written as routines that read from top to bottom: plan, move, grip, move.

Wherever one has to wait, it yields, and is resumed when there are new observations. So `yield from x()` means "do x,
however long it takes". Either exception can come out of any such wait, and both brake the arm.
"""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")
Steps = Generator[None, None, T]


class Fault(Exception):
    """The harvest cannot go on."""


class SceneChanged(Exception):
    """The plan no longer holds, so the harvest starts again from where the arm is."""
