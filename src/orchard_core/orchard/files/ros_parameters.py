"""The sections of a ROS parameter file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml


class RosParameters:
    def __init__(self, path: Path | None = None) -> None:
        """Without a file, there are none."""
        self.sections: list[tuple[str, dict[str, Any]]] = []
        if path:
            with naming(path):
                self.sections = list(_sections(read_yaml(path)))

    def of(self, node: str) -> dict[str, Any]:
        """What the file gives a node of this name, in any namespace."""
        found: dict[str, Any] = {}
        for pattern, parameters in self.sections:
            if last_part(pattern) in (node, "*", "**"):
                found |= parameters
        return found


def last_part(pattern: str) -> str:
    return pattern.rpartition("/")[2]


def _sections(document: dict[Any, Any], above: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each section's pattern of node names, such as /**/mission, and its parameters. Namespaces may be nested."""
    for name, inner in document.items():
        pattern = f"{above}/{str(name).strip('/')}"
        if isinstance(inner, dict) and "ros__parameters" in inner:
            if not isinstance(parameters := inner["ros__parameters"] or {}, dict):
                raise InputError(f"ros__parameters under {pattern} must be names with values")
            yield pattern, parameters
        elif isinstance(inner, dict):
            yield from _sections(inner, pattern)
