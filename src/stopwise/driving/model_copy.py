"""Copy a model to another process, together with the user's own modules as they are now.

Plain pickling sends only the names of functions, and the other process imports their modules afresh. Settings
such as `shop.SERVERS = 3` would then be lost in silence. So the user's modules are sent whole, and only
installed libraries are imported. What cannot be pickled is replaced by an object that fails if it is used.
"""

import functools
import io
import pickle
import sys
from types import FunctionType, ModuleType
from typing import Any, NoReturn

import cloudpickle

from stopwise.simulation.user_code import CACHED_FUNCTION, modules_named_in, users_modules

NOT_SENT = ("__builtins__", "__loader__", "__spec__")


def dumps(model: object) -> bytes:
    """A series of pickles: the model, and then each module with its variables."""
    modules = users_modules()
    registered = cloudpickle.list_registry_pickle_by_value()
    to_register = [module for name, module in modules.items() if name not in registered]
    for module in to_register:
        cloudpickle.register_pickle_by_value(module)
    try:
        stream = io.BytesIO()
        pickler = _Pickler(stream, modules)
        pickler.dump(model)
        for name in pickler.needed:  # the list grows, since one module may need another
            variables = {key: value for key, value in vars(modules[name]).items() if key not in NOT_SENT}
            pickler.dump((name, variables))
        return stream.getvalue()
    finally:
        for module in to_register:
            cloudpickle.unregister_pickle_by_value(module)


def loads(pickles: bytes) -> Any:
    """The model. Its modules are installed in this process."""
    stream = io.BytesIO(pickles)
    unpickler = pickle.Unpickler(stream)
    model = unpickler.load()
    while stream.tell() < len(pickles):
        name, variables = unpickler.load()
        _variables_of(name).update(variables)
    return model


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """`needed` lists those of the user's `modules` that anything pickled so far refers to."""

    def __init__(self, stream: io.BytesIO, modules: dict[str, ModuleType]) -> None:
        super().__init__(stream)
        self.needed: list[str] = []
        self._modules = modules
        # cloudpickle would give a module's functions global variables apart from the module's attributes.
        self.globals_ref.update({id(vars(module)): _GlobalsOf(name) for name, module in modules.items()})

    def _need(self, name: str) -> None:
        """Send this module too, and the packages that it is in."""
        while name:
            if name in self._modules and name not in self.needed:
                self.needed.append(name)
            name = name.rpartition(".")[0]

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is _GlobalsOf:
            self._need(value.name)
            return _variables_of, (value.name,)
        if kind is ModuleType and value.__name__ in self._modules:
            self._need(value.__name__)
            return _module, (value.__name__,)
        if kind is FunctionType and value.__module__ in ("__main__", *self._modules):
            for name in modules_named_in(value.__code__, self._modules):  # it may import them when it runs
                self._need(name)
        if kind is CACHED_FUNCTION and value.__module__ in ("__main__", *self._modules):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if issubclass(kind, type | FunctionType) or kind in self.dispatch_table:
            return super().reducer_override(value)
        try:
            return value.__reduce_ex__(self.proto)
        except (TypeError, pickle.PicklingError):
            return _LeftBehind, (kind.__name__,)


class _GlobalsOf:
    """While pickling, it stands for the global variables of a module."""

    def __init__(self, name: str) -> None:
        self.name = name


class _LeftBehind:
    """Stands for a lock, a connection or the like. Many are never used, such as the remains of a run."""

    def __init__(self, kind: str) -> None:
        self._kind = kind

    def _fail(self, *arguments: object, **keywords: object) -> NoReturn:
        raise RuntimeError(f"the model uses a {self._kind} object, which cannot be copied to another process")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):  # Python and libraries look for special attributes without needing them
            raise AttributeError(name)
        self._fail()

    __enter__ = __exit__ = __call__ = __iter__ = __next__ = __bool__ = __getitem__ = _fail


def _module(name: str) -> ModuleType:
    return sys.modules.setdefault(name, ModuleType(name))


def _variables_of(name: str) -> dict[str, Any]:
    return vars(_module(name))


def _cached(function: FunctionType, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
