"""The base of the enumerations whose members go out as text: in messages, in files and to users' programs."""

from enum import StrEnum
from typing import NoReturn

import yaml

from orchard.errors import InputError


class Name(StrEnum):
    """A member compares, prints and is stored just as its text would be."""

    def __repr__(self) -> str:
        return repr(self.value)

    @classmethod
    def _missing_(cls, value: object) -> NoReturn:
        raise InputError(f"{value!r} is not one of {', '.join(cls)}")


for _dumper in (yaml.SafeDumper, yaml.Dumper):
    _dumper.add_multi_representer(Name, lambda dumper, name: dumper.represent_str(name.value))
