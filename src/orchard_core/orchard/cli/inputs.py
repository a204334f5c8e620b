"""The files that a command's inputs are made of, or refer to."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from orchard.errors import InputError
from orchard.io.bags.paths import METADATA, SQLITE_COMPANIONS, bag_at, is_bag_name, listed_files

_INPUTS = (
    "scan scenario problems tree journal urdf srdf obstacles settings joint_limits images depth camera model weights"
)


def named_inputs(options: Namespace) -> list[Path]:
    """With the names that SQLite and a bag keep for themselves, whether or not such files are there yet."""
    paths = _given(options, _INPUTS)
    for journal in _given(options, "journal"):
        paths += [Path(f"{name}{end}") for name in (journal, os.path.realpath(journal)) for end in SQLITE_COMPANIONS]
    return paths


def bag_folders(options: Namespace) -> Iterator[Path]:
    for path in _given(options, "scan images"):
        with suppress(InputError, OSError):
            # Looking into a pipe would empty it.
            if (path.is_file() or path.is_dir() or path.name == METADATA) and (bag := bag_at(path)):
                yield from [bag] if bag.is_dir() else {bag.parent, bag.resolve().parent}


def files_referred_to(options: Namespace) -> Iterator[Path]:
    """An input that cannot be read is passed over, since the command itself says what is wrong with it."""
    from orchard.perception.network import SHIPPED
    from orchard.resources import DATA

    yield from (SHIPPED, *DATA.rglob("*"))
    for folder in bag_folders(options):
        with suppress(OSError):
            yield from listed_files(folder)
            yield from (path for path in folder.iterdir() if is_bag_name(path.name))
    for scenario in filter(Path.is_file, _given(options, "scenario")):
        with suppress(InputError, OSError):
            yield from _measured_trees(scenario)
    if getattr(options, "urdf", None):
        for description in filter(Path.is_file, _given(options, "urdf srdf")):
            with suppress(InputError, OSError):
                yield from _robot_parts(description, options)


def _given(options: Namespace, names: str) -> list[Path]:
    values = [value for name in names.split() if (value := getattr(options, name, None))]
    return [Path(path) for value in values for path in (value if isinstance(value, list) else [value])]


def _measured_trees(scenario: Path) -> list[Path]:
    from orchard.sim.scenario import load_scenario

    folder = load_scenario(scenario).tree_folder
    return list(Path(folder).glob("*.txt")) if folder else []


def _robot_parts(description: Path, options: Namespace) -> Iterator[Path]:
    """What xacro includes or loads, and every mesh and texture, even those that are only for show."""
    import xacro

    from orchard.arm.packages import Packages
    from orchard.arm.robot_xml import read_xml

    packages = Packages(options.urdf, options.package_path)
    arguments = dict(word.split(":=", 1) for word in options.xacro_arg if ":=" in word)
    xacro.all_includes.clear()
    robot = read_xml(description, arguments, packages)
    yield from map(Path, list(xacro.all_includes))
    for element in robot.iterfind(".//*[@filename]"):
        with suppress(InputError, OSError):
            yield packages.resolve(element.attrib["filename"])
