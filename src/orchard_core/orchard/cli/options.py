"""What several commands make of their options."""

import sys
from argparse import Namespace
from dataclasses import fields
from typing import Any, TypeVar

from orchard.arm import Arm, load_arm
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml
from orchard.io.bag_paths import bag_at
from orchard.io.recorded_settings import recorded_settings
from orchard.settings import Settings, require_known

S = TypeVar("S", bound=Settings)


def settings_from(
    kind: type[S],
    file: str | None,
    beside: type[Settings] = Settings,
    defaults: dict[str, Any] | None = None,
    **flags: Any,
) -> S:
    """A flag that was given outranks the file, and that the defaults. The file may also hold settings of `beside`."""
    values = {}
    if file:
        with naming(file):
            own, others = ([field.name for field in fields(each)] for each in (kind, beside))
            for name in (given := read_yaml(file)):
                require_known(str(name), own + others)
            kind.from_mapping(values := {name: given[name] for name in own if name in given})
    given_flags = {name: value for name, value in flags.items() if value is not None}
    return kind.from_mapping((defaults or {}) | values | given_flags)


def settings_in_bag(kind: type[Settings], node: str, path: str) -> dict[str, Any]:
    """Those that the node was running with, if this is a bag in which they were recorded."""
    with naming(path):
        bag = bag_at(path)
    values = recorded_settings(bag, node, kind) if bag else {}
    if values:
        print(f"Using the settings of {node} that the bag holds", file=sys.stderr)
    return values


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
