"""Which files make up a bag."""

import re
from collections.abc import Callable
from pathlib import Path

from orchard.errors import InputError
from orchard.files.access import read_start
from orchard.files.yaml_file import read_yaml

METADATA = "metadata.yaml"
ROS1, SQLITE, MCAP, ZSTD = b"#ROSBAG V2", b"SQLite format 3", b"\x89MCAP", b"\x28\xb5\x2f\xfd"
SQLITE_COMPANIONS = "-wal", "-shm", "-journal"

_STORAGE = re.compile(r"(?P<stem>.+)\.(mcap|db3|bag|bag\.active)(?P<packed>\.zstd?)?")
# ROS 1 puts the time at which each part began before its number.
_NUMBERED = re.compile(r"(?P<recording>.*?)(_?\d{4}(-\d\d){5})?_(?P<number>\d+)")


def bag_at(path: str | Path) -> Path | None:
    """The file or the folder to open, if this is a bag."""
    path = Path(path)
    path = path.parent if path.name == METADATA else path
    if path.is_dir():
        if (path / METADATA).is_file() or _storage_files(path):
            return path
        raise InputError(f"it is a folder with no bag in it: no {METADATA}, and no .mcap, .db3 or .bag file")
    start = read_start(path)
    is_packed = start.startswith(ZSTD) and _STORAGE.fullmatch(path.name)
    return path if is_packed or start.startswith((ROS1, SQLITE, MCAP)) else None


def is_bag_name(name: str) -> bool:
    """Whether a file of this name, in a bag's folder, is taken for a part of the bag."""
    for ending in SQLITE_COMPANIONS:
        name = name.removesuffix(ending)
    return name == METADATA or bool(_STORAGE.fullmatch(name))


def listed_files(folder: Path) -> list[Path]:
    """Those that the folder's metadata names. None, if it is missing or damaged."""
    try:
        names = read_yaml(folder / METADATA)["rosbag2_bagfile_information"]["relative_file_paths"]
        return [folder / Path(name).name for name in names] if isinstance(names, list) else []
    except (InputError, OSError, KeyError, TypeError):
        return []


def files_to_read(bag: Path, on_loss: Callable[[str], None]) -> list[Path]:
    """In the order in which they were recorded."""
    if not bag.is_dir():
        return [bag]
    found = _storage_files(bag)
    if not (listed := listed_files(bag)):
        on_loss(f"its {METADATA} is missing or damaged, so the recording may have been cut off")
        return _in_order(found, on_loss)
    present = {_unpacked_name(path): path for path in found + [path for path in listed if path.is_file()]}
    names = [_unpacked_name(path) for path in listed]
    if missing := [name for name in names if name not in present]:
        on_loss(f"it lacks {', '.join(missing)}")
    if unlisted := [path.name for name, path in present.items() if name not in names]:
        on_loss(f"its {METADATA} does not list {', '.join(unlisted)}, which was left out")
    return [present[name] for name in names if name in present]


def _storage_files(folder: Path) -> list[Path]:
    """A file that is there both packed and plain was still being packed, so the plain one counts."""
    paths = [path for path in folder.iterdir() if _STORAGE.fullmatch(path.name) and not path.name.startswith(".")]
    return list({_unpacked_name(path): path for path in sorted(paths, reverse=True) if path.is_file()}.values())


def _unpacked_name(path: Path) -> str:
    return path.name.removesuffix(".zstd").removesuffix(".zst")


def _in_order(paths: list[Path], on_loss: Callable[[str], None]) -> list[Path]:
    if len(paths) < 2:
        return paths
    recordings, numbered = set(), {}
    for path in paths:
        if (name := _STORAGE.fullmatch(path.name)) and (part := _NUMBERED.fullmatch(name["stem"])):
            recordings.add(part["recording"])
            numbered[int(part["number"])] = path
    if len(recordings) > 1 or len(numbered) < len(paths):
        names = ", ".join(sorted(path.name for path in paths))
        raise InputError(f"it holds several recordings, so name one of its files: {names[:300]}")
    if absent := max(numbered) - min(numbered) + 1 - len(numbered):
        on_loss(f"it lacks {absent} of its numbered files")
    return [numbered[number] for number in sorted(numbered)]
