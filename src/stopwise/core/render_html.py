"""A report as HTML, for a notebook and for the page. All of its text is escaped."""

import html
from collections.abc import Iterable, Sequence
from typing import assert_never

from stopwise.core import text
from stopwise.core.markup import Argument, Span, Spelling, as_written
from stopwise.core.report import Code, Heading, Line, Node, Paragraph, Report, Table


def render(report: Report, spelling: Spelling = as_written) -> str:
    """`spelling` gives the HTML for each argument."""
    return "".join(_node(node, spelling) for node in report.nodes)


def inline(spans: Iterable[Span], spelling: Spelling) -> str:
    """The HTML of one message, with no element around it."""
    return "".join(spelling(span) if isinstance(span, Argument) else _escape(span) for span in spans)


def _escape(content: str) -> str:
    return html.escape(text.printable(content))


def _node(node: Node, spelling: Spelling) -> str:
    match node:
        case Heading():  # not <h3> or the like, which would enter a notebook's table of contents
            return f"<p><strong>{_escape(node.text)}</strong></p>"
        case Line():
            return f'<p style="white-space:pre-wrap">{_escape(node.text)}</p>'
        case Paragraph():
            return f"<p>{inline(node.spans, spelling)}</p>"
        case Code():
            code = "\n".join(map(_escape, node.lines))
            return f'<p>{_escape(node.caption)}:</p><pre style="overflow-x:auto">{code}</pre>'
        case Table():
            return _table(node)
        case _:
            assert_never(node)


def _table(table: Table) -> str:
    head = ""
    if table.headings is not None:
        head = f"<thead>{_row(table.headings, 'th', table.left_columns)}</thead>"
    body = "".join(_row(row, "td", table.left_columns) for row in table.rows)
    return f'<div style="overflow-x:auto"><table>{head}<tbody>{body}</tbody></table></div>'


def _row(cells: Sequence[str], tag: str, left_columns: int) -> str:
    elements = []
    for column, cell in enumerate(cells):
        side = "left" if column < left_columns else "right"
        elements.append(f'<{tag} style="text-align:{side}">{html.escape(text.verbatim(cell))}</{tag}>')
    return f"<tr>{''.join(elements)}</tr>"
