"""Find the random generators that outlive one run of a model, and which its threads therefore share."""

import contextlib
import functools
import gc
import itertools
import random
import sys
import threading
from collections import deque
from collections.abc import Iterator
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from stopwise.simulation.user_code import CACHED_FUNCTION, is_users_module, names_in

AnyGenerator: TypeAlias = random.Random | np.random.RandomState | np.random.Generator
Variables: TypeAlias = Iterator[tuple[str, Any]]  # each with its path, such as "experiment.arrivals.rng"

# The search is repeated for every run, so it must be short. These limits are judgements.
MAX_STEPS = 10  # from the model to a generator, through variables, attributes and items
MAX_LIBRARY_STEPS = 2  # inside an object of an installed library, such as a SciPy distribution
MAX_ITEMS = 50  # a longer list or dictionary is taken to hold items that are all alike,
SAMPLE_ITEMS = 3  # and only this many of them are searched

NOT_SEARCHED = frozenset({int, float, bool, str, type(None), np.ndarray, threading.local})
CONTAINERS = (list, tuple, dict, deque)
WRAPPERS = (staticmethod, classmethod, property, CACHED_FUNCTION)
# These classes are Python's own, but what they hold is the user's, so the search goes on through them.
HOLDERS = (*CONTAINERS, *WRAPPERS, functools.partial, MethodType, SimpleNamespace)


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
            while path in generators:  # two modules or closures may use the same name
                path += "'"
            generators[path] = value
            continue
        if not steps_left or id(value) in visited:
            continue
        visited[id(value)] = value
        if not issubclass(kind, HOLDERS) and _is_library(_module_of(value), own_package):
            if issubclass(kind, FunctionType | ModuleType | type):
                continue
            steps_left = min(steps_left, MAX_LIBRARY_STEPS)
        for part_path, part in _parts(path, value):
            if type(part) not in NOT_SEARCHED:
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
    elif issubclass(kind, CONTAINERS):
        yield from _items_of(path, value)
    elif issubclass(kind, WRAPPERS):  # the garbage collector knows what they wrap, and what a cache holds
        yield path, gc.get_referents(value)
    else:
        yield from _attributes_of(path, value)


def _items_of(path: str, container: Any) -> Variables:
    count = MAX_ITEMS if len(container) <= MAX_ITEMS else SAMPLE_ITEMS
    items = dict.items(container) if isinstance(container, dict) else enumerate(container)
    return ((f"{path}[{key!r}]", item) for key, item in list(itertools.islice(items, count)))


def _attributes_of(path: str, value: Any) -> Variables:
    """Those of an instance, a class or a module. Classes are included, for their methods and attributes."""
    is_class = issubclass(type(value), type)
    classes = value.__bases__ if is_class else [type(value)]
    yield from ((path, each) for each in classes)
    attributes = getattr(value, "__dict__", {}).copy()
    if not is_class and hasattr(type(value), "__slots__"):
        members = (member for each in type(value).__mro__ for member in vars(each).items())
        for name, member in members:
            if type(member) is MemberDescriptorType:
                attributes[name] = getattr(value, name, None)
    for name, item in attributes.items():
        if type(item) is FunctionType or not name.startswith("__"):
            yield f"{path}.{name}", item


def _variables_of(function: FunctionType) -> Variables:
    """The global variables and the modules that a function names, its closure, and its defaults."""
    for name in names_in(function.__code__):
        yield name, function.__globals__.get(name, sys.modules.get(name))
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # the variable has no value yet
            yield name, cell.cell_contents
    yield f"{function.__name__}.__defaults__", function.__defaults__
    yield from (function.__kwdefaults__ or {}).items()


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
