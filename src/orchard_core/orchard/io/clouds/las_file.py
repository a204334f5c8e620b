"""Point clouds in LAS and LAZ files."""

import io
import struct
from typing import Any

import numpy as np

from orchard.errors import InputError
from orchard.files.access import damaged
from orchard.geometry import Array

_MOST_POINTS = 50_000_000
_MODEL_TYPE_KEY, _GEOGRAPHIC = 1024, 2  # as in GeoTIFF
_RECORD_COUNTS_AT, _EMPTY_RECORD = 96, 54  # bytes


def parse_las(content: bytes) -> Array:
    """With the file's scale and offset applied."""
    import laspy

    with damaged("LAS file (export it again as LAS or PLY)"):
        points_at, records = struct.unpack_from("<II", content, _RECORD_COUNTS_AT)
        if max(points_at, records * _EMPTY_RECORD) > len(content):
            raise ValueError("its header announces more than the file can hold")
        with laspy.open(io.BytesIO(content), laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False) as file:
            header = file.header
            if header.point_count > _MOST_POINTS:
                raise InputError(f"it is over the limit of {_MOST_POINTS // 10**6} million points; crop or thin it")
            if any(map(_is_in_degrees, header.vlrs)):
                raise InputError("it is georeferenced, in degrees; project it to metres, with the origin at the robot")
            packed_size = header.point_count * header.point_format.size
            if not header.are_points_compressed and points_at + packed_size > len(content):
                raise ValueError(f"it does not hold the {header.point_count} points that its header announces")
            parts = [np.column_stack([part.x, part.y, part.z]) for part in file.chunk_iterator(100_000)]
    return np.vstack([np.empty((0, 3)), *parts])


def _is_in_degrees(record: Any) -> bool:
    keys = {key.id: key.value_offset for key in getattr(record, "geo_keys", ())}
    system = getattr(record, "string", "")
    return keys.get(_MODEL_TYPE_KEY) == _GEOGRAPHIC or ("GEOGC" in system and "PROJC" not in system)
