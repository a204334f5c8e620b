"""Keeps the old name of a module working after the module has moved."""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import CodeType, ModuleType


def keep_old_names(new_names: Mapping[str, str]) -> None:
    """After this, importing a key of the mapping gives the very module that its value names."""
    sys.meta_path.append(_OldNames(new_names))


class _OldNames(MetaPathFinder, Loader):
    def __init__(self, new_names: Mapping[str, str]) -> None:
        self._new_names = new_names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._new_names else None

    def exec_module(self, module: ModuleType) -> None:
        # Python returns whatever is in sys.modules once this has run.
        sys.modules[module.__name__] = importlib.import_module(self._new_names[module.__name__])

    def get_code(self, name: str) -> CodeType | None:
        """For `python -m`."""
        spec = importlib.util.find_spec(self._new_names[name])
        assert spec
        assert isinstance(spec.loader, SourceFileLoader)
        return spec.loader.get_code(spec.name)
