"""The markup by which a message names an argument: `name`, or `name`=value.

Reports, findings, warnings and exceptions all use it, and only this module reads it. Python shows it as it is
written, the command line shows an option, and the page shows a link to a control.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

_ARGUMENT = re.compile(r"`([a-z_]+)`(=True\b|=False\b|=|)")


@dataclass(frozen=True)
class Argument:
    """An argument that a message names.

    `setting` is "=True" or "=False" for a switch, "=" if a value follows in the text, and otherwise empty.
    """

    name: str
    setting: str = ""


Span: TypeAlias = str | Argument
Spelling: TypeAlias = Callable[[Argument], str]  # how one medium shows an argument


def parse(message: str) -> tuple[Span, ...]:
    """The stretches of text and the arguments that make up a message, in order.

    >>> parse("Give `budget`=40.")
    ('Give ', Argument(name='budget', setting='='), '40.')
    """
    spans: list[Span] = []
    position = 0
    for match in _ARGUMENT.finditer(message):
        spans += [message[position : match.start()], Argument(match[1], match[2])]
        position = match.end()
    spans.append(message[position:])
    return tuple(span for span in spans if span != "")


def as_written(argument: Argument) -> str:
    """The spelling in Python and in a notebook, which is the markup itself."""
    return f"`{argument.name}`{argument.setting}"
