"""Our own scene format, in YAML or JSON, and `read_scene`, which opens any format that holds fruit."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from orchard.errors import InputError
from orchard.files.access import expecting, kind_at, naming, parse_json, read_start, read_text, write_text
from orchard.files.kinds import LAS, PHOTOS, XLSX
from orchard.files.yaml_file import read_yaml
from orchard.io.clouds.point_files import is_point_file
from orchard.io.tables.cylinders import is_cylinder_table
from orchard.io.tables.fruit import parse_fruit_table
from orchard.io.tables.text import find_table
from orchard.io.tables.workbook import read_fruit_sheet
from orchard.io.tree_file import is_tree, parse_tree
from orchard.planning import Obstacles
from orchard.settings import require_known
from orchard.trees import FARTHEST_M, USUAL_FRUIT_RADIUS_M, Tree

FORMAT_VERSION = 1
_WANTED = "a CSV or xlsx table of fruit, a measured tree, a scene or a views file"
_DOCUMENT = re.compile(
    r"\A\s*(\{|---|%YAML)|^\s*[\"']?(version|fruit|branches|world|collision_objects)[\"']?\s*:", re.M
)


@dataclass(frozen=True, eq=False)
class SceneFile:
    tree: Tree
    names: list[str] = field(default_factory=list)  # of the fruit, if the file gives any
    others: Obstacles = field(default_factory=Obstacles)  # spheres and boxes


def read_scene(path: str | Path, encoding: str | None = None) -> SceneFile:
    """A measured tree, a table of fruit, or a scene in our format."""
    with naming(path), expecting(path, _WANTED, XLSX, LAS):
        if kind_at(path) is XLSX:
            return SceneFile(*parse_fruit_table(read_fruit_sheet(path)))
        if is_point_file(read_start(path)):
            raise InputError("a point cloud has no fruit in it; give the fruit first, and the cloud with --obstacles")
        text = read_text(path, encoding=encoding)
        if is_document(path, text):
            return parse_scene(read_document(path, text))
        if Path(path).suffix.lower() not in (".csv", ".tsv") and is_tree(path, text):
            return SceneFile(parse_tree(text))
        table = find_table(text)
        if table and is_cylinder_table(table):
            raise InputError("a table of cylinders has no fruit in it; give the fruit first, and this with --obstacles")
        return SceneFile(*parse_fruit_table(table))


def is_views_file(path: str | Path, encoding: str | None = None) -> bool:
    """Whether it lists camera views, and is for `read_views` instead."""
    with naming(path), expecting(path, _WANTED, *PHOTOS):
        if (kind := kind_at(path)) in PHOTOS:
            raise InputError("a photo alone cannot be harvested; list it with its depth in a views file")
        text = "" if kind is XLSX or is_point_file(read_start(path)) else read_text(path, encoding=encoding)
        return "views" in text and is_document(path, text) and "views" in read_document(path, text)


def is_document(path: str | Path, text: str) -> bool:
    suffix = Path(path).suffix.lower()
    return suffix in (".yaml", ".yml", ".json") or (
        suffix not in (".csv", ".tsv") and bool(_DOCUMENT.search(text[:4096]))
    )


def read_document(path: str | Path, text: str) -> dict[Any, Any]:
    return parse_json(text) if re.match(r'\s*\{\s*"', text) else read_yaml(path)


def parse_scene(document: dict[Any, Any]) -> SceneFile:
    if (version := document.get("version")) != FORMAT_VERSION:
        stated = "it has no version, so it is not a scene" if version is None else f"version {version!r:.40} is not one"
        raise InputError(f"{stated} that this release reads ({FORMAT_VERSION})")
    for key in document:
        require_known(str(key), ("version", "fruit", "branches", "spheres", "boxes"), "key")
    entries = document.get("fruit") or []
    if not isinstance(entries, list):
        raise InputError("'fruit' must be a list")
    fruit = [_fruit(index, entry) for index, entry in enumerate(entries)]
    rows, ripe, names = ([each[column] for each in fruit] for column in range(3))
    with naming("branches"):
        branches = Obstacles(capsules=document.get("branches") or ()).capsules
    others = Obstacles(spheres=document.get("spheres") or (), boxes=document.get("boxes") or ())
    tree = Tree(branches, np.array(rows, float).reshape(-1, 4), np.array(ripe, bool))
    return SceneFile(tree, list(map(str, names)) if any(names) else [], others)


def _fruit(index: int, entry: Any) -> tuple[list[float], bool, str]:
    with naming(f"fruit {index}"):
        if not isinstance(entry, dict):
            raise InputError("expected the form {centre: [x, y, z]}")
        for key in entry:
            require_known(str(key), ("centre", "radius", "ripe", "name"), "key")
        centre, radius = entry.get("centre"), entry.get("radius", USUAL_FRUIT_RADIUS_M)
        if not isinstance(centre, list) or len(centre) != 3 or not all(map(is_length, centre)):
            raise InputError("'centre' must be three numbers, in metres")
        if not is_length(radius) or not 0 <= radius <= 1:
            raise InputError("'radius' must be from 0 to 1 m")
        if not isinstance(entry.get("ripe", True), bool) or not isinstance(entry.get("name", ""), str | int):
            raise InputError("'ripe' must be true or false, and 'name' text")
        return [*centre, radius], entry.get("ripe", True), str(entry.get("name", ""))


def is_length(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= FARTHEST_M


def write_scene(path: str | Path, scene: SceneFile) -> None:
    """As JSON, which is YAML too."""
    tree, names = scene.tree, scene.names or [""] * len(scene.tree.fruit)
    lists = {
        "fruit": [
            {"centre": row[:3], "radius": row[3], "ripe": ripe} | ({"name": name} if name else {})
            for row, ripe, name in zip(tree.fruit.tolist(), tree.ripe.tolist(), names, strict=True)
        ],
        "branches": tree.branches.tolist(),
        "spheres": scene.others.spheres.tolist(),
        "boxes": scene.others.boxes.tolist(),
    }
    parts = (f'"{key}": [' + ",".join(f"\n  {json.dumps(row)}" for row in rows) + "]" for key, rows in lists.items())
    write_text(path, f'{{"version": {FORMAT_VERSION},\n' + ",\n".join(parts) + "}\n")
