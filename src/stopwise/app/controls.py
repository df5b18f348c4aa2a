"""A control stands for one argument of the library. Its value travels as text, as in the address."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stopwise.core import checks
from stopwise.core.option import SWITCH, Option
from stopwise.core.words import parse

LONGEST_TEXT = 10_000
Condition = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Control:
    """A box for a number. `name` is the argument's, and `aliases` are its other names in messages.

    It applies only `when` each control named there has one of the values given. One with a `section`
    is folded away under that title.
    """

    name: str
    label: str
    default: str = ""
    about: str = ""
    when: Condition = field(default_factory=dict)
    section: str = ""
    aliases: Sequence[str] = ()

    def value(self, typed: str) -> Any:
        return parse(self.name, typed)

    def text(self, texts: Mapping[str, object]) -> str:
        typed = texts.get(self.name, self.default)
        if not isinstance(typed, str) or len(typed) > LONGEST_TEXT:
            raise checks.bad(self.name, "...", f"give text of at most {LONGEST_TEXT:,} characters")
        return typed.strip()


@dataclass(frozen=True)
class Slider(Control):
    """Moves over `stops`. Any other value can be typed beside it."""

    stops: Sequence[float] = ()


class NumberOrRange(Control):
    """One number, or LOW:HIGH."""

    def value(self, typed: str) -> Any:
        return [parse(self.name, word) for word in typed.split(":")]


class Word(Control):
    def value(self, typed: str) -> Any:
        return typed


class Lines(Control):
    """One entry on each line, since a name from a file may have any other character in it."""

    def value(self, typed: str) -> Any:
        return [line.strip() for line in typed.splitlines() if line.strip()]


class MetricSizes(Lines):
    """A number for all metrics, and NAME=NUMBER for those with their own."""

    def value(self, typed: str) -> Any:
        entries = (line.rpartition("=") for line in super().value(typed))
        return {name.strip() or None: parse(self.name, size) for name, _, size in entries}


@dataclass(frozen=True)
class Choice(Control):
    """`choices` has the words to show for each value."""

    choices: Mapping[str, str] = field(default_factory=dict)

    def text(self, texts: Mapping[str, object]) -> str:
        return checks.choice(self.name, super().text(texts), self.choices)


class Switch(Control):
    """Off, or "true"."""

    def value(self, typed: str) -> Any:
        return checks.flag(self.name, super().value(typed))


class Button(Switch):
    """A switch that is pressed."""


class Files(Control):
    """Its value is an upload, and is not in the address."""


# For each form of option: its control, and what the help adds on how to fill that in.
BY_FORM: dict[str, tuple[type[Control], str]] = {
    "number": (Control, ""),
    "span": (NumberOrRange, "Optional. Write a range as LOW:HIGH."),
    "sizes": (MetricSizes, "For one metric, add a line NAME=VALUE."),
    "word": (Word, ""),
    "words": (Lines, "One on each line."),
    "switch": (Switch, ""),
}
# What a list shows for the choices that do not speak for themselves.
CHOICE_WORDS = {
    "": "automatic",
    "true": "yes",
    "false": "no",
    ".": "point (.)",
    ",": "comma (,)",
    "target": "estimate ± target",
    "sample": "the sample's own",
}


def control_for(option: Option, **own: Any) -> Control:
    """The control of an option. `own` has the fields that are the page's to decide; `stops` make a slider."""
    control, hint = BY_FORM[option.kind.form]
    fields: dict[str, Any] = {
        "name": option.name,
        "label": option.label or option.name.replace("_", " ").capitalize(),
        "default": option.default_text,
        "about": f"{option.about} {hint}".strip(),
    } | own
    choices = option.kind.choices
    if option.kind == SWITCH and option.default is None:  # a box to tick cannot show three states
        choices = ("true", "false")
    if choices:
        offered = choices if fields["default"] else ("", *choices)
        return Choice(**fields, choices={choice: CHOICE_WORDS.get(choice, choice) for choice in offered})
    return Slider(**fields) if "stops" in fields else control(**fields)


def applicable(controls: Iterable[Control], texts: Mapping[str, object]) -> list[Control]:
    """A control comes after those that it depends on."""
    shown: dict[str, Control] = {}
    for control in controls:
        if all(name in shown and shown[name].text(texts) in among for name, among in control.when.items()):
            shown[control.name] = control
    return list(shown.values())


def arguments(controls: Iterable[Control], texts: Mapping[str, object]) -> dict[str, Any]:
    """The values of the controls that apply. A blank one is left to the library's default."""
    fields = [control for control in applicable(controls, texts) if not isinstance(control, Files)]
    return {control.name: control.value(typed) for control in fields if (typed := control.text(texts))}
