"""Point clouds in PCD, PLY and LAS files."""

import io
import re
import struct
import warnings
from pathlib import Path

import numpy as np

from orchard.errors import InputError
from orchard.files.access import MEGABYTE, damaged, read_bytes, read_text
from orchard.files.kinds import LAS, kind_of
from orchard.geometry import Array
from orchard.io.clouds.las_file import parse_las

_LARGEST = 1024 * MEGABYTE
_HIGHEST_M = 200.0  # of a cloud's typical point


def is_point_file(start: bytes) -> bool:
    header = re.search(rb"\A\W{0,4}ply\s|^\s*FIELDS\s|^COLUMNS x y z\b", _plain(start), re.M)
    return bool(header) or kind_of(start, "") is LAS


def _plain(start: bytes) -> bytes:
    """The same for UTF-16, and for any line ends."""
    return start.replace(b"\0", b"").replace(b"\r", b"\n")


def require_near(points: Array) -> Array:
    distances = np.abs(points[np.isfinite(points).all(axis=1)]).max(axis=1)
    if len(distances) and (usual := np.median(distances)) > _HIGHEST_M:
        raise InputError(
            f"its points are hundreds of metres away or more (typically {usual:.7g}), so it is georeferenced or not in "
            "metres; scale and shift it to metres in the frame of the fruit, or for a scan that of the lidar"
        )
    return points


def read_points(path: str | Path, start: bytes) -> Array:
    """x, y and z; any other field is ignored."""
    if kind_of(start, "") is LAS:
        return require_near(parse_las(read_bytes(path, _LARGEST)))
    header = _plain(start)
    if re.search(rb"^\s*(DATA|format)\s+ascii", header, re.M):
        # Text that has been through an editor is tidied first, since the libraries take single spaces only.
        lines = (" ".join(line.split()) for line in read_text(path, _LARGEST).splitlines())
        content = "\n".join([*filter(None, lines), ""]).encode()
    else:
        content = read_bytes(path, _LARGEST)
    with warnings.catch_warnings(action="ignore"):
        return _read_ply(content) if content.startswith(b"ply") else _read_pcd(content)


def _read_pcd(content: bytes) -> Array:
    from pypcd4 import PointCloud

    with damaged("PCD file"):
        content = _as_version_7(content)
        if packed := re.search(rb"^DATA binary_compressed\r?\n", content[:4096], re.M):
            unpacked = struct.unpack_from("<II", content, packed.end())[1]
            if unpacked > min(_LARGEST, 100 * len(content)):  # more than LZF can pack
                raise InputError(
                    f"its header announces {unpacked} bytes, which is over the limit or more than it holds"
                )
        for name, number in re.findall(rb"^(POINTS|COUNT) ([^\n]*)", content[:4096], re.M):
            if sum(map(int, number.split())) > (100 * len(content) if name == b"POINTS" else 10_000):
                raise InputError(f"its header's {name.decode()} is more than the file can hold")
        cloud = PointCloud.from_fileobj(io.BytesIO(_padding_named(content)))
    data = np.atleast_1d(cloud.pc_data)
    _require_whole(cloud.metadata.points, len(data))
    if not {"x", "y", "z"} <= set(data.dtype.names or ()):
        raise InputError(f"the fields are {', '.join(cloud.fields)}, but x, y and z are needed")
    return np.column_stack([data[axis] for axis in "xyz"])


def _as_version_7(content: bytes) -> bytes:
    """Earlier versions hold their points in the same way, but may leave lines out of the header."""
    if not (end := re.search(rb"^DATA\s", content[:4096], re.M)):
        return content
    header = re.sub(rb"^VERSION[ \t]+0?\.[1-6]\b", b"VERSION 0.7", content[: end.start()], flags=re.M)
    header = re.sub(rb"^COLUMNS\b", b"FIELDS", header, flags=re.M)
    lines = {words[0]: words[1:] for line in header.splitlines() if (words := line.split())}
    fields = len(lines.get(b"FIELDS", ()))
    usual = {b"SIZE": [b"4"] * fields, b"TYPE": [b"F"] * fields, b"COUNT": [b"1"] * fields}
    usual[b"WIDTH"] = lines.get(b"POINTS", [])
    header += b"".join(b" ".join([name, *words]) + b"\n" for name, words in usual.items() if name not in lines)
    return header + content[end.start() :]


def _padding_named(content: bytes) -> bytes:
    """PCL calls every gap between fields "_", and NumPy takes no name twice."""

    def renamed(line: re.Match[bytes]) -> bytes:
        return b" ".join(b"gap%d" % i if name == b"_" else name for i, name in enumerate(line[0].split()))

    return re.sub(rb"^FIELDS [^\r\n]*", renamed, content, count=1, flags=re.M)


def _read_ply(content: bytes) -> Array:
    from trimesh.exchange.ply import load_ply

    with damaged("PLY file"):
        header = content[: content.index(b"end_header")]
        counts = dict(re.findall(rb"^element (\S+) (\d+)", header, re.M))
        if sum(map(int, counts.values())) > len(content):
            raise InputError("its header announces more than the file can hold")
        loaded = load_ply(io.BytesIO(content), fix_texture=False, skip_materials=True)
        points = np.array(loaded.get("vertices", ()), float).reshape(-1, 3)
        _require_whole(int(counts[b"vertex"]), len(points))
    return points


def _require_whole(announced: int, found: int) -> None:
    if announced != found:
        raise InputError(f"the header announces {announced} points, but there are {found}")
