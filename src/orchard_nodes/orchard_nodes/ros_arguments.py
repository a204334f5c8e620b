"""Puts parameters as people write them into the narrower form that ROS reads."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import yaml

from orchard.errors import InputError
from orchard.files.access import naming, read_text

_NULL, _FLOAT = "tag:yaml.org,2002:null", "tag:yaml.org,2002:float"
_WHOLE_NUMBER, _NUMBER = re.compile(r"[-+]?\d+"), re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def tidy_arguments(words: Sequence[str], scratch: Path) -> Iterator[str]:
    """Each parameter file is replaced by a copy in `scratch`."""
    for number, (option, word) in enumerate(pairwise(["", *words])):
        if option == "--params-file":
            (copy := scratch / f"{number}_{Path(word).name}").write_text(tidy_file(word), "utf-8")
            yield str(copy)
        elif option in ("-p", "--param") and ":=[" in word:
            name, _, value = word.partition(":=")
            with naming(name):
                yield f"{name}:={_tidy_text(value)}"
        else:
            yield word


def tidy_file(path: str | Path) -> str:
    with naming(path):
        return _tidy_text(read_text(path))


def _tidy_text(text: str) -> str:
    try:
        return yaml.serialize(_tidy(yaml.compose(text), within_parameters=False), allow_unicode=True)
    except yaml.YAMLError as error:
        raise InputError(f"not YAML: {error}".replace('in "<unicode string>", ', "at ")) from None


def _tidy(node: yaml.Node | None, within_parameters: bool) -> yaml.Node:
    """A copy, since ROS knows no aliases. It also takes no empty section, and no list of both 0 and 0.5."""
    if node is None:
        return yaml.MappingNode("tag:yaml.org,2002:map", [])
    if isinstance(node, yaml.ScalarNode):
        return yaml.ScalarNode(node.tag, node.value, style=node.style)
    if isinstance(node, yaml.SequenceNode):
        items = [_tidy(item, within_parameters) for item in node.value]
        if all(map(_is_number, items)) and not all(_WHOLE_NUMBER.fullmatch(item.value) for item in items):
            items = [yaml.ScalarNode(_FLOAT, f"{float(item.value):.17e}") for item in items]
        return yaml.SequenceNode(node.tag, items, flow_style=True)
    entries = []
    for key, value in node.value:
        if value.tag == _NULL and within_parameters:
            raise InputError(f"line {key.start_mark.line + 1}: {key.value} has no value; give one, or delete it")
        if value.tag != _NULL:
            entries.append((_tidy(key, False), _tidy(value, within_parameters or key.value == "ros__parameters")))
    entries = [(key, value) for key, value in entries if value.value or not isinstance(value, yaml.MappingNode)]
    return yaml.MappingNode(node.tag, entries)


def _is_number(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and bool(_NUMBER.fullmatch(node.value))
