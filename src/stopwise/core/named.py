"""The base of rules and data: frozen, checked when made, and known by name on the command line."""

import dataclasses
import importlib
import inspect
import pkgutil
from collections.abc import Collection
from functools import cache
from typing import Any, ClassVar, Self

from stopwise.core.checks import known_arguments
from stopwise.core.result import plain


def argument(about: str, default: Any = dataclasses.MISSING, *, kw_only: Any = dataclasses.MISSING) -> Any:
    """Declare an argument of a rule or a source: a dataclass field, and an option whose help is `about`.

    Parameters
    ----------
    about : str
        One line of help. It also goes into the class's docstring.
    default : optional
        The value if none is given. Without it the argument is required.
    kw_only : bool, optional
        As for `dataclasses.field`.
    """
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"help": about})


def _documented(name: str, field: dataclasses.Field[Any]) -> str:
    """An argument's entry in a docstring."""
    heading = name if field.default is dataclasses.MISSING else f"{name} : default {field.default!r}"
    return f"{heading}\n    {field.metadata['help']}"


@cache
def _import_siblings(package: str) -> None:
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}")


@dataclasses.dataclass(frozen=True, repr=False)
class Named:
    """A subclass that sets `name` can be picked by that name."""

    name: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        """Add a section on the arguments to the docstring, from the help that each was declared with."""
        super().__init_subclass__(**options)
        fields: dict[str, Any] = {}
        for parent in reversed(cls.__bases__):
            fields |= getattr(parent, "__dataclass_fields__", {})
        lines = [
            _documented(name, field)
            for name, field in (fields | vars(cls)).items()
            if isinstance(field, dataclasses.Field) and "help" in field.metadata
        ]
        if lines and cls.__doc__:
            text, heading, examples = inspect.cleandoc(cls.__doc__).partition("\n\nExamples\n")
            cls.__doc__ = "\n".join([text, "", "Parameters", "----------", *lines]) + heading + examples

    @classmethod
    def catalogue(cls) -> dict[str, type[Self]]:
        """Every named subclass, those in the modules beside this class's own among them."""
        _import_siblings(cls.__module__.rpartition(".")[0])
        by_name, unseen = {}, [cls]
        while unseen:
            kind = unseen.pop()
            unseen += kind.__subclasses__()
            if "name" in vars(kind):
                by_name[kind.name] = kind
        return dict(sorted(by_name.items()))

    @classmethod
    def parameters(cls) -> dict[str, dataclasses.Field[Any]]:
        return {field.name: field for field in dataclasses.fields(cls) if field.init}

    @classmethod
    def _help_of(cls, name: str) -> str:
        """For another class that takes the same argument."""
        return str(cls.parameters()[name].metadata["help"])

    @classmethod
    def build(cls, **arguments: Any) -> Self:
        """Call the constructor, with a `ValueError` for an argument that is unknown or missing."""
        known = cls.parameters()
        known_arguments(arguments, known, cls.__name__)
        for key, field in known.items():
            if field.default is dataclasses.MISSING and key not in arguments:
                raise ValueError(f"{cls.__name__} needs `{key}`: {field.metadata['help']}")
        return cls(**arguments)

    def arguments(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.parameters()}

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        return self.build(**self.arguments() | changes)

    def to_dict(self) -> dict[str, Any]:
        return {"name": type(self).__name__} | {key: plain(value) for key, value in self.arguments().items()}

    def changed(self) -> dict[str, Any]:
        """The arguments that differ from their defaults."""
        known = self.parameters()
        return {
            key: value
            for key, value in self.arguments().items()
            if callable(value) or value != known[key].default
        }

    def describe(self, omit: Collection[str] = ()) -> str:
        """The call that makes this object, less the arguments in `omit`."""
        shown = ", ".join(
            f"{key}={getattr(value, '__name__', None) or repr(value)}"
            for key, value in self.changed().items()
            if key not in omit
        )
        return f"{type(self).__name__}({shown})"

    def _caption(self, omit: Collection[str]) -> str:
        """For a title or a legend: as `describe`, but the bare name if that is a call with no arguments."""
        name, call = type(self).__name__, self.describe(omit)
        return name if call == f"{name}()" else call

    def __repr__(self) -> str:
        return self.describe()

    def _store(self, **checked: Any) -> None:
        """Keep checked arguments in their plain Python types."""
        for key, value in checked.items():
            object.__setattr__(self, key, value)
