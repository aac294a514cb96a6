"""What earlier releases offered, as thin wrappers of today's code. Only the command line uses them.

Importing pyorch imports this file, so it must stay light.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Modules that no longer exist, and the file of this folder that holds their released names.
MOVED = {
    "pyorch.analysis.clusters": "measuring",
    "pyorch.analysis.dynamics": "measuring",
    "pyorch.analysis.fluctuations": "measuring",
    "pyorch.analysis.pairs": "pair_counts",
    "pyorch.figures.measurements": "figures",
    "pyorch.figures.pairs": "figures",
    "pyorch.figures.series": "figures",
}


def names_from(file: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which looks for missing names in a file of this folder."""

    def find(name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(f"{__name__}.{file}"), name)

    return find


class _MovedModules:
    """Python asks this finder last, for modules that have no file."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        wrappers = vars(import_module(f"{__name__}.{MOVED[module.__name__]}"))
        vars(module).update({name: wrappers[name] for name in wrappers if name[0] != "_"})


sys.meta_path.append(_MovedModules())
