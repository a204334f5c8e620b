"""The triangles of a collision mesh."""

import io
import logging
import warnings
from pathlib import Path

import numpy as np

from orchard.errors import InputError
from orchard.files.access import MEGABYTE, damaged, naming, read_bytes
from orchard.geometry import Array

_FORMATS = ("stl", "dae", "obj", "ply", "glb")
_LARGEST = 256 * MEGABYTE


def read_triangles(path: Path) -> Array:
    """(N, 3, 3). As in ROS, a COLLADA file's unit counts and its up axis does not."""
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    with naming(path):
        if (kind := path.suffix.lower()[1:]) not in _FORMATS:
            raise InputError(f"a mesh must be one of {', '.join(_FORMATS)}")
        content = io.BytesIO(read_bytes(path, _LARGEST))
        with damaged("mesh"), warnings.catch_warnings(action="ignore"):
            if kind == "dae":
                triangles = _read_collada(content)
            else:
                triangles = np.array(trimesh.load_mesh(content, kind, process=False, skip_materials=True).triangles)
        if not len(triangles):
            raise InputError("it has no triangles; is it whole?")
        return triangles


def _read_collada(content: io.BytesIO) -> Array:
    from collada import Collada, common

    document = Collada(content, ignore=[common.DaeUnsupportedError, common.DaeBrokenRefError])
    parts = [part for geometry in document.scene.objects("geometry") for part in geometry.primitives()]
    sets = [part.triangleset() if hasattr(part, "triangleset") else part for part in parts if len(part)]
    corners = [each.vertex[each.vertex_index] for each in sets if each.vertex_index.shape[1:] == (3,)]
    return np.vstack([np.empty((0, 3, 3)), *corners]) * (document.assetInfo.unitmeter or 1)
