"""A report as a tree of headings, tables and notes. `render_text` and `render_html` show it.

Only a `Paragraph` can name arguments. The text of every other node is never read as markup.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

from stopwise.core import markup


@dataclass(frozen=True)
class Heading:
    """A title, such as the rule and the data that a table is about."""

    text: str


@dataclass(frozen=True)
class Line:
    """Text that stays on one line, such as a rule or the key to a table."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """Prose. As plain text it is broken into lines, unless `wrapped` is false."""

    spans: tuple[markup.Span, ...]
    wrapped: bool = True

    @classmethod
    def of(cls, message: str, *, wrapped: bool = True) -> Self:
        """A message in which backticks mark arguments."""
        return cls(markup.parse(message), wrapped)

    @classmethod
    def literal(cls, text: str) -> Self:
        """Prose that names no argument, so that any backticks in it are the user's own."""
        return cls((text,))


@dataclass(frozen=True)
class Code:
    """Lines to copy, under a caption that says what they are for."""

    caption: str
    lines: tuple[str, ...]


Column: TypeAlias = tuple[str, Sequence[str]]  # a heading and its cells


@dataclass(frozen=True)
class Table:
    """Rows of cells, under `headings` unless that is None.

    The first `left_columns` columns are aligned to the left, and the others to the right.
    """

    headings: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    left_columns: int = 1

    @classmethod
    def of_columns(cls, columns: Sequence[Column], left_columns: int = 1) -> Self:
        headings = [heading for heading, _ in columns]
        rows = list(zip(*(cells for _, cells in columns), strict=True))
        return cls(headings, rows, left_columns)


Node: TypeAlias = Heading | Line | Paragraph | Code | Table


@dataclass(frozen=True)
class Section:
    """Nodes that belong together. A `key` lets the page pick the section out."""

    nodes: tuple[Node, ...]
    key: str | None = None

    @classmethod
    def of(cls, *nodes: Node, key: str | None = None) -> Self:
        return cls(nodes, key)


@dataclass(frozen=True)
class Report:
    """Sections, which plain text sets apart with blank lines."""

    sections: tuple[Section, ...]

    @classmethod
    def of(cls, *parts: Section | Node) -> Self:
        """A node that stands alone becomes a section. Empty sections are left out."""
        sections = (part if isinstance(part, Section) else Section.of(part) for part in parts)
        return cls(tuple(section for section in sections if section.nodes))

    @property
    def nodes(self) -> list[Node]:
        return [node for section in self.sections for node in section.nodes]

    def only(self, *keys: str) -> Self:
        """The sections that have these keys, in the order of the keys."""
        return self.of(*(section for key in keys for section in self.sections if section.key == key))


def paragraphs(messages: Iterable[str], key: str | None = None) -> Section:
    """A section with a paragraph for each message that is not empty."""
    return Section(tuple(Paragraph.of(message) for message in messages if message), key)
