"""Find the random generators that outlive one run of a model, and which its threads therefore share."""

import contextlib
import functools
import os
import random
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

AnyGenerator: TypeAlias = random.Random | np.random.RandomState | np.random.Generator
Variables: TypeAlias = Iterator[tuple[str, Any]]  # each with its path, such as "experiment.arrivals.rng"

# The search is repeated for every run, so it must be short. These limits are judgements.
MAX_STEPS = 8  # from the model to a generator, through variables, attributes and items
MAX_LIBRARY_STEPS = 2  # inside an object of an installed library, such as a SciPy distribution
MAX_ITEMS = 50  # a longer list or dictionary is taken to hold data

PLAIN_VALUES = frozenset({int, float, bool, str, type(None), np.ndarray})
HOLDERS = frozenset({list, tuple, dict, functools.partial, MethodType, SimpleNamespace})
NOT_STATE = frozenset({"__builtins__", "__spec__", "__loader__", "__annotations__", "__dataclass_fields__"})
LIBRARY_FOLDERS = ("site-packages", "dist-packages")
STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep


def global_generators() -> dict[str, AnyGenerator]:
    """The generators behind the functions of `random` and `numpy.random`, under names for messages."""
    return {
        "the global generator of the module random": random.seed.__self__,  # type: ignore[attr-defined]
        "the global generator of numpy.random": np.random.mtrand._rand,
    }


def generators_of(model: object) -> dict[str, AnyGenerator]:
    """The generators that a model can reach through its global variables, closure and attributes, by path."""
    own_package = _module_of(model).partition(".")[0]
    generators: dict[str, AnyGenerator] = {}
    visited = {}  # by id; the objects are kept, so that no id is used twice
    waiting: deque[tuple[str, Any, int]] = deque([("model", model, MAX_STEPS)])
    while waiting:
        path, value, steps_left = waiting.popleft()
        kind = type(value)  # isinstance would run the code of a proxy object
        if issubclass(kind, AnyGenerator):
            generators[path] = value
            continue
        if not steps_left or id(value) in visited:
            continue
        visited[id(value)] = value
        if kind not in HOLDERS and _is_library(_module_of(value), own_package):
            if issubclass(kind, FunctionType | ModuleType | type):
                continue
            steps_left = min(steps_left, MAX_LIBRARY_STEPS)
        for part_path, part in _parts(path, value):
            if type(part) not in PLAIN_VALUES:
                waiting.append((part_path, part, steps_left - 1))
    return generators


def _parts(path: str, value: Any) -> Variables:
    """What can be reached from a value in one step. Other threads may be changing it, so it is copied."""
    kind = type(value)
    if kind is FunctionType:
        yield from _variables_of(value)
    elif kind is MethodType:
        yield from [("self", value.__self__), (path, value.__func__)]
    elif kind is functools.partial:
        yield from [(path, value.func), ("arguments", value.args), *value.keywords.items()]
    elif kind in (list, tuple, dict):
        if len(value) <= MAX_ITEMS:
            items = value.copy().items() if kind is dict else enumerate(tuple(value))
            yield from ((f"{path}[{key!r}]", item) for key, item in items)
    else:
        if not issubclass(kind, type):
            yield path, kind  # for its methods, and the attributes that its instances share
        attributes = getattr(value, "__dict__", {}).copy()
        yield from ((f"{path}.{name}", item) for name, item in attributes.items() if name not in NOT_STATE)


def _variables_of(function: FunctionType) -> Variables:
    """The global variables that a function names, those of its closure, and its defaults."""
    variables = function.__globals__.copy()
    yield from ((name, variables[name]) for name in _names_in(function.__code__) if name in variables)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # the variable has no value yet
            yield name, cell.cell_contents
    if function.__defaults__:
        yield f"{function.__name__}.__defaults__", function.__defaults__


@functools.lru_cache(maxsize=1024)
def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each))
    return (*code.co_names, *inner)


def _module_of(value: Any) -> str:
    """The name of the module in which a value, or else its class, was defined."""
    kind = type(value)
    if kind is functools.partial:
        return _module_of(value.func)
    if issubclass(kind, ModuleType):
        return str(value.__name__)
    return str((value if issubclass(kind, FunctionType | MethodType | type) else kind).__module__)


def _is_library(module: str, own_package: str) -> bool:
    return module.partition(".")[0] != own_package and not is_users_module(module)


@functools.lru_cache(maxsize=1024)
def is_users_module(name: str) -> bool:
    """Whether a module is the user's own script, notebook or source file, and not an installed library."""
    if name == "__main__":
        return True
    module = sys.modules.get(name)
    file = vars(module).get("__file__") if type(module) is ModuleType else None
    if not isinstance(file, str) or not file.endswith(".py") or name.partition(".")[0] == "stopwise":
        return False
    return not file.startswith(STANDARD_LIBRARY) and not any(folder in file for folder in LIBRARY_FOLDERS)
