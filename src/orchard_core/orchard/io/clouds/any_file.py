"""A point cloud from any file that holds one."""

from pathlib import Path

from orchard.errors import InputError
from orchard.files.access import expecting, read_start, read_text
from orchard.files.kinds import LAS
from orchard.geometry import Array
from orchard.io.clouds.point_files import is_point_file, read_points, require_near
from orchard.io.clouds.text_cloud import parse_text_cloud
from orchard.io.tables.cylinders import is_cylinder_table
from orchard.io.tables.text import find_table
from orchard.io.tree_file import is_tree

CLOUD = "a PCD, PLY, LAS, XYZ or CSV cloud"


def read_cloud(path: str | Path, wanted: str = CLOUD) -> Array:
    """`wanted` is what a refusal says that the file should be."""
    with expecting(path, wanted, LAS):
        if is_point_file(start := read_start(path)):
            return read_points(path, start)
        try:
            text = read_text(path)
        except InputError as error:
            raise InputError(f"not {wanted}: {error}") from None
        if is_tree(path, text) or not (table := find_table(text)) or is_cylinder_table(table):
            raise InputError(f"not {wanted}")
        return require_near(parse_text_cloud(table))
