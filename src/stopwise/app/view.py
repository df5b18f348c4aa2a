"""A view of the page: its controls, and the function that answers them."""

import html
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from htmltools import TagList

from stopwise.app.controls import Control
from stopwise.app.pieces import Piece, prose
from stopwise.app.uploads import Upload
from stopwise.core import markup
from stopwise.core.arrays import Progress
from stopwise.core.markup import Argument

# What follows the label of a control, for each setting that a message can give its argument.
SETTINGS = {"": "", "=True": " = yes", "=False": " = no", "=": " = "}


@dataclass(frozen=True)
class View:
    """`answer` takes the controls' values and the files, and yields the pieces, the quickest first.

    Each goes to one of the `slots`, which are in the order of the page.
    """

    name: str
    title: str
    controls: Sequence[Control]
    slots: Sequence[str]
    answer: Callable[[dict[str, Any], list[Upload], Progress], Iterator[Piece]]

    def id_of(self, control: Control) -> str:
        return f"{self.name}-{control.name}"

    def _control_named(self, argument: Argument) -> Control | None:
        for control in self.controls:
            if argument.name in (control.name, *control.aliases):
                return control
        return None

    def named_in(self, message: str) -> list[str]:
        """The ids of the controls that a message names, in its order."""
        controls = (self._control_named(span) for span in markup.parse(message) if isinstance(span, Argument))
        return [self.id_of(control) for control in controls if control]

    def link(self, argument: Argument) -> str:
        """The page's spelling of an argument: its control's label, as a link to the control."""
        control = self._control_named(argument)
        if control is None:
            return f"<code>{argument.name}{argument.setting}</code>"
        anchor = f'<a href="#{self.id_of(control)}" class="argument">{html.escape(control.label)}</a>'
        return anchor + SETTINGS[argument.setting]

    def message_html(self, message: str) -> str:
        return str(prose(message, self.link))

    def piece_html(self, piece: Piece) -> str:
        return str(TagList(piece.body(self.link)))
