"""YAML, with limits on its size and nesting, and no key twice."""

import math
import re
from pathlib import Path
from typing import Any

import yaml

from orchard.errors import InputError
from orchard.files.access import MEGABYTE, read_text

_LARGEST = 16 * MEGABYTE
_DEEPEST = 64
_MOST_VALUES = 5_000_000  # with every alias written out


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise InputError(f"line {key.start_mark.line + 1}: {key.value!r} is set twice")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# ROS's files have these tags, and read 1e-3 as a number, which YAML 1.1 does not.
_Loader.add_constructor("!degrees", lambda loader, node: math.radians(float(loader.construct_scalar(node))))
_Loader.add_constructor("!radians", lambda loader, node: float(loader.construct_scalar(node)))
_Loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"^[-+]?\d+\.?\d*[eE][-+]?\d+$"), "-+0123456789")
_Loader.add_multi_constructor("tag:yaml.org,2002:opencv-", lambda loader, _, node: loader.construct_mapping(node, True))


def read_yaml(path: str | Path) -> dict[Any, Any]:
    text = re.sub(r"\A%YAML:1\.0", "", read_text(path, _LARGEST))  # OpenCV's first line is not YAML
    try:
        _check_size(text)
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, AttributeError, LookupError) as error:  # a tag on the wrong value raises these
        raise InputError(f"not YAML: {error}".replace('in "<unicode string>", ', "at ")) from None
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise InputError("expected one document, with lines of the form 'name: value'")
    return documents[0]


def _check_size(text: str) -> None:
    values, sizes, opened = 0, dict[str | None, int](), list[tuple[str | None, int]]()
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > _DEEPEST or values > _MOST_VALUES:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise InputError(f"line {line}: over the limit of {_DEEPEST} levels or {_MOST_VALUES} values")
