"""A report as plain text, free of the control characters that a terminal would obey."""

import textwrap
import unicodedata
from typing import assert_never

from stopwise.core import text
from stopwise.core.markup import Argument, Spelling, as_written
from stopwise.core.report import Code, Heading, Line, Node, Paragraph, Report, Table

WIDTH = 100
# No line is broken at this character. It counts as unprintable, so the text itself never has one.
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"


def render(report: Report, spelling: Spelling = as_written) -> str:
    """`spelling` gives the words for each argument. Paragraphs are wrapped after it has been applied."""
    return "\n\n".join(
        "\n".join(_node(node, spelling) for node in section.nodes) for section in report.sections
    )


def _node(node: Node, spelling: Spelling) -> str:
    match node:
        case Heading() | Line():
            return text.printable(node.text)
        case Paragraph():
            return _paragraph(node, spelling)
        case Code():
            return "\n    ".join(map(text.printable, [f"{node.caption}:", *node.lines]))
        case Table():
            return _table(node)
        case _:
            assert_never(node)


def _paragraph(paragraph: Paragraph, spelling: Spelling) -> str:
    """An argument stays on the same line as its value, even if it is spelled with a space between them."""
    prose = "".join(
        spelling(span).replace(" ", _NO_BREAK_SPACE) if isinstance(span, Argument) else text.printable(span)
        for span in paragraph.spans
    )
    if paragraph.wrapped:
        prose = textwrap.fill(prose, WIDTH, break_on_hyphens=False)
    return prose.replace(_NO_BREAK_SPACE, " ")


def _table(table: Table) -> str:
    rows = table.rows if table.headings is None else [table.headings, *table.rows]
    cells = [[text.verbatim(cell) for cell in row] for row in rows]
    widths = [max(map(_display_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = []
        for column, cell in enumerate(row):
            padding = " " * (widths[column] - _display_width(cell))
            padded.append(cell + padding if column < table.left_columns else padding + cell)
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _display_width(cell: str) -> int:
    """On a terminal a wide East Asian character takes two columns, and a combining accent takes none."""
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in cell)
    combining = sum(bool(unicodedata.combining(char)) for char in cell)
    return len(cell) + wide - combining
