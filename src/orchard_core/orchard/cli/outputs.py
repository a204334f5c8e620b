"""Keeps a command's outputs from replacing its inputs, or each other."""

import os
from argparse import Namespace
from collections.abc import Iterable
from itertools import permutations
from pathlib import Path

from orchard.errors import InputError

_OUTPUTS = "report", "csv", "save_scene", "new_model"


def refuse_to_overwrite(options: Namespace, more_inputs: Iterable[Path] = ()) -> None:
    outputs = {f"--{name.replace('_', '-')}": path for name in _OUTPUTS if (path := getattr(options, name, None))}
    if not outputs:
        return
    from orchard.cli.inputs import bag_folders, files_referred_to, named_inputs
    from orchard.io.bags.paths import is_bag_name

    for (option, path), (other_option, other) in permutations(outputs.items(), 2):
        if _identity(path) == _identity(other) or _real(path) in _real(other).parents:
            raise InputError(f"{path}: {option} and {other_option} would overwrite each other")

    folders = list(bag_folders(options))
    inputs = [*named_inputs(options), *more_inputs, *folders]
    if any(map(os.path.exists, outputs.values())):  # otherwise nothing can be lost, and the search is spared
        inputs += files_referred_to(options)
    by_identity = {_identity(path): path for path in reversed(inputs)}
    for option, path in outputs.items():
        if source := by_identity.get(_identity(path)):
            raise InputError(f"{source}: {option} would overwrite this input")
        if is_bag_name(_real(path).name) and _identity(_real(path).parent) in map(_identity, folders):
            raise InputError(f"{path}: {option} would be taken for a part of the bag; give it another name")


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: str | Path) -> tuple[int, int] | Path:
    """The same for all the names of one file: hard links, symbolic links, and letter case where that is ignored."""
    try:
        status = _real(path).stat()
    except OSError:
        return _real(path)
    return status.st_dev, status.st_ino
