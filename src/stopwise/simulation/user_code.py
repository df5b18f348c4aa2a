"""Tell the user's own code from installed libraries, and find what that code refers to."""

import functools
import os
import sys
import sysconfig
from collections.abc import Iterable
from types import CodeType, ModuleType

CACHED_FUNCTION = type(functools.cache(len))  # Python has no public name for this class
LIBRARY_FOLDERS = ("site-packages", "dist-packages")
STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep


def is_users_module(name: str) -> bool:
    """Whether a module is the user's own script, notebook or source file, and not an installed library."""
    if name == "__main__":
        return True
    module = sys.modules.get(name)
    file = vars(module).get("__file__") if type(module) is ModuleType else None
    return isinstance(file, str) and name.partition(".")[0] != "stopwise" and _is_users_file(file)


@functools.cache
def _is_users_file(file: str) -> bool:
    installed = file.startswith(STANDARD_LIBRARY) or any(folder in file for folder in LIBRARY_FOLDERS)
    return file.endswith(".py") and not installed


def users_modules() -> dict[str, ModuleType]:
    """Those that have been imported, by name. The script or notebook itself is not among them."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if name != "__main__" and is_users_module(name) and module.__name__ == name
    }


@functools.lru_cache(maxsize=1024)
def names_in(code: CodeType) -> tuple[str, ...]:
    """The global variables, attributes and imports that a function names, in its inner functions too."""
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in names_in(each))
    return tuple(dict.fromkeys([*code.co_names, *inner]))


def modules_named_in(code: CodeType, modules: Iterable[str]) -> list[str]:
    """Those of the modules that a function may import, by their full name or from their package."""
    names = names_in(code)
    return [module for module in modules if module in names or module.rpartition(".")[2] in names]
