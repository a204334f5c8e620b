"""The settings that a node was running with, as it publishes them and as a bag then holds them."""

import json
from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any

from orchard.errors import InputError
from orchard.files.access import damaged, naming
from orchard.io.bags.reader import Bag, deserialize
from orchard.settings import Settings

FORMAT_VERSION = 1


def as_text(settings: Settings) -> str:
    return json.dumps({"version": FORMAT_VERSION, "settings": asdict(settings)})


def recorded_settings(bag: Bag, node: str, kind: type[Settings], tell: Callable[[str], None]) -> dict[str, Any]:
    """The last that the node of this name published, if the bag has any. Those that `kind` lacks are left out."""
    with bag.reading():
        topics = [each for each in bag.topics(["std_msgs/msg/String"]) if f"/{each.name}".endswith(f"/{node}/settings")]
        if len(names := sorted({each.name for each in topics})) > 1:
            tell(f"{bag.path} has settings in {' and '.join(names)}, so none are used; give them with --settings")
            return {}
        if not (messages := list(bag.messages(topics))):
            return {}
        with naming(topics[0].name):
            with damaged("message"):
                document = json.loads(deserialize(*messages[-1]).data)
                version, values = document["version"], dict(document["settings"])
            if version != FORMAT_VERSION:
                raise InputError(f"version {version} is not one that this release reads ({FORMAT_VERSION})")
            values = {field.name: values[field.name] for field in fields(kind) if field.name in values}
            kind.from_mapping(values)
            return values
