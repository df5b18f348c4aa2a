"""Controls that several views have."""

from typing import Any

import stopwise as sw
from stopwise.app.controls import Choice, Condition, Control, Files, control_for
from stopwise.app.uploads import LIMIT
from stopwise.core.option import Option
from stopwise.core.option_groups import ANALYZE, READING

ABSOLUTE, RELATIVE = {"target": ["absolute"]}, {"target": ["relative"]}


def target(default: str) -> Control:
    choices = {"absolute": "absolute, in the output's units", "relative": "relative, a share of the mean"}
    return Choice("target", "Target", default, choices=choices)


def files(label: str, when: Condition, *aliases: str) -> Control:
    about = f"CSV, plain numbers, a workbook, JSON or a log; {LIMIT} in all. They stay on this computer."
    return Files("files", label, about=about, when=when, aliases=("source", *aliases))


def reading(when: Condition) -> list[Control]:
    """The controls that say how to read a file, for where that cannot be told from the file itself."""
    options = (ANALYZE["by"], *READING.values())
    return [control_for(option, section="Reading the file", when=when) for option in options]


def steps(first: float, last: float, step: float) -> list[float]:
    return [round(first + i * step, 6) for i in range(round((last - first) / step) + 1)]


def rule_argument(name: str, **own: Any) -> Control:
    return control_for(Option.of_argument(sw.Sequential.parameters()[name]), **own)


SPACING = rule_argument("every", label="Spacing", stops=[*range(1, 20), *range(20, 101, 5)])
DISCOUNT = rule_argument("discount", stops=steps(0, 4.9, 0.1) + steps(5, 30, 1))
