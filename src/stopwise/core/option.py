"""The declaration of an option, from which come its docstring entry, its flag and its control on the page."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import MISSING, Field
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

# How a value is entered as text. A "span" is a number or a range. "sizes" are a number for all metrics, or
# one for each. An "object" cannot be entered as text, so only Python takes it.
Form: TypeAlias = Literal["number", "numbers", "span", "sizes", "word", "words", "switch", "object"]
Documented = TypeVar("Documented", bound=Callable[..., Any])


class Kind(NamedTuple):
    """The values that an option takes."""

    form: Form
    python_type: str  # as a docstring gives it
    metavar: str = "X"
    choices: tuple[str, ...] = ()


NUMBER = Kind("number", "float")
NUMBERS = Kind("numbers", "sequence of float", "X,...")
COUNT = Kind("number", "int", "N")
SECONDS = Kind("number", "float", "S")
SPAN = Kind("span", "float or (float, float)", "X|LOW:HIGH")
SIZES = Kind("sizes", "float or mapping", "[NAME=]X")
NAME = Kind("word", "str", "NAME")
NAMES = Kind("words", "str or list of str", "NAME")
FILE = Kind("word", "path", "FILE")
SWITCH = Kind("switch", "bool")


def one_of(*choices: str) -> Kind:
    quoted = ", ".join(f'"{choice}"' for choice in choices)
    return Kind("word", f"{{{quoted}}}", "|".join(choices), choices)


class Option(NamedTuple):
    """`about` must be true in every medium. It may name other options, in the markup of `core/markup.py`.

    If the default is None, `about` says what that means. The page needs a `label` where the name will not do.
    """

    name: str
    kind: Kind
    about: str
    default: Any = None
    label: str = ""

    @classmethod
    def of_argument(cls, field: Field[Any]) -> "Option":
        """The option for a field of a rule or of data that was declared with `argument`."""
        kind = {bool: SWITCH, tuple: NUMBERS}.get(type(field.default), NUMBER)
        default = None if field.default is MISSING else field.default
        return cls(field.name, kind, field.metadata["help"], default)

    @property
    def default_text(self) -> str:
        """The default as a user would type it. It is empty if that takes no typing, and for a switch."""
        if self.default is None or self.kind in (SWITCH, NUMBERS):
            return ""
        return f"{self.default:.6g}" if isinstance(self.default, float) else str(self.default)


Options: TypeAlias = dict[str, Option]


def group(*members: Option | Options) -> Options:
    """Options and whole groups, by name. An option replaces an earlier one of the same name."""
    options: Options = {}
    for member in members:
        options |= {member.name: member} if isinstance(member, Option) else member
    return options


def _docstring_entry(option: Option) -> str:
    default = "optional" if option.default is None else f"default {option.default!r}"
    about = textwrap.indent(textwrap.fill(option.about, 100, break_on_hyphens=False), "    ")
    return f"{option.name} : {option.kind.python_type}, {default}\n{about}"


def documented(**groups: Options) -> Callable[[Documented], Documented]:
    """Replace each line `%(keyword)s` of a docstring by the entries of the group given for that keyword."""

    def fill(function: Documented) -> Documented:
        if function.__doc__ is None:  # as under python -OO
            return function
        docstring = inspect.cleandoc(function.__doc__)
        for keyword, options in groups.items():
            docstring = docstring.replace(
                f"%({keyword})s", "\n".join(map(_docstring_entry, options.values()))
            )
        function.__doc__ = docstring
        return function

    return fill
