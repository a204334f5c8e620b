"""What several commands make of their options."""

import sys
from argparse import Namespace
from dataclasses import fields, replace
from functools import cache
from typing import Any, TypeVar

from tqdm import tqdm

from orchard.arm import Arm, load_arm
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml
from orchard.io.bags.reader import Bag
from orchard.io.bags.recorded_settings import recorded_settings
from orchard.settings import Settings, require_known

S = TypeVar("S", bound=Settings)


def settings_from(kind: type[S], file: str | None, beside: type[Settings] = Settings, **flags: Any) -> S:
    """A flag that was given outranks the file. The file may also hold settings of `beside`."""
    return with_flags(_with_file(kind(), file, beside), **flags)


def _with_file(settings: S, file: str | None, beside: type[Settings] = Settings) -> S:
    if not file:
        return settings
    with naming(file):
        own, others = ([field.name for field in fields(each)] for each in (settings, beside))
        for name in (given := read_yaml(file)):
            require_known(str(name), own + others)
        return replace(settings, **{name: given[name] for name in own if name in given})


def with_flags(settings: S, **flags: Any) -> S:
    return replace(settings, **{name: value for name, value in flags.items() if value is not None})


def replay_settings(usual: S, file: str | None, bag: Bag | None, node: str) -> S:
    """What the file names outranks what the node was running with, if there is a bag that holds that."""
    if bag and (values := recorded_settings(bag, node, type(usual), tell)):
        tell(f"Using the settings of {node} that the bag holds" + (f", except for those in {file}" if file else ""))
        usual = type(usual).from_mapping(values)
    return _with_file(usual, file)


def fetch_second_look() -> None:
    """Unless it is here already."""
    from orchard.perception import second_look

    if not second_look.model_path().exists():
        tell(f"Fetching {second_look.HUB_NAME}, once, for the second look for people")
        second_look.fetch()
    second_look.require()


@cache
def has_second_look() -> bool:
    """A command that plans no move may go on without it."""
    try:
        fetch_second_look()
    except InputError as error:
        tell(f"Without the second look, more people are missed: {error}")
        return False
    return True


def tell(line: str) -> None:
    """Beside the result, and above any progress bar."""
    tqdm.write(line, file=sys.stderr)


def arm_from(options: Namespace, **chain: Any) -> Arm:
    if wrong := [word for word in options.xacro_arg if ":=" not in word]:
        raise InputError(f"--xacro-arg takes NAME:=VALUE, not {wrong[0]!r}")
    arguments = dict(word.split(":=", 1) for word in options.xacro_arg)
    more = {"xacro_arguments": arguments, "package_paths": options.package_path, "joint_limits": options.joint_limits}
    arm = load_arm(options.urdf, options.srdf, **chain, **more)
    if arm.assumed_pairs:
        pairs = "; ".join(" and ".join(pair) for pair in arm.assumed_pairs)
        print(f"Without an SRDF, these are not checked against each other: {pairs}", file=sys.stderr)
    return arm
