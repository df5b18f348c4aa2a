"""The pieces of an answer: sentences, tables and pictures, with what can be downloaded of them."""

import base64
import io
import json
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

from htmltools import HTML, TagAttrs, TagChild, TagList, tags
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stopwise.core import markup, render_html
from stopwise.core.export import write_csv
from stopwise.core.markup import Spelling
from stopwise.core.report import Code
from stopwise.core.result import Result

Body = Callable[[Spelling], TagChild]  # makes HTML, given the view's spelling of arguments
Downloads = Mapping[str, Callable[[], bytes]]
FORMATS = ("png", "svg", "pdf")
_drawing = threading.Lock()  # Matplotlib is not thread-safe.


@dataclass(frozen=True)
class Piece:
    """What goes in one slot of a view. `downloads` makes each file, by its name, when it is asked for."""

    slot: str
    body: Body
    downloads: Downloads = field(default_factory=dict)


def prose(message: str, spelling: Spelling) -> HTML:
    """A message in which backticks mark arguments."""
    return HTML(render_html.inline(markup.parse(message), spelling))


def headline(finding: str, meaning: str, tone: str, details: Body | None = None) -> Piece:
    """`tone` is "good", "bad" or "plain". It adds a colour to what the words say."""

    def body(spelling: Spelling) -> TagChild:
        return tags.div(
            tags.h2(finding),
            tags.p(prose(meaning, spelling)),
            details(spelling) if details else None,
            class_=f"finding {tone}",
        )

    return Piece("headline", body)


def cautions(slot: str, messages: Iterable[str]) -> Piece:
    distinct = list(dict.fromkeys(messages))

    def body(spelling: Spelling) -> TagChild:
        return [tags.p(prose(message, spelling), class_="caution") for message in distinct]

    return Piece(slot, body)


def copyable(code: Code) -> TagChild:
    label: TagAttrs = {"aria-label": f"Copy: {code.caption}"}
    button = tags.button(label, "Copy", type="button", class_="btn btn-sm btn-outline-primary copy")
    listing = tags.pre("\n".join(code.lines))
    return TagList(tags.h3(code.caption), tags.div(listing, button, class_="copyable"))


def _csv(result: Result) -> bytes:
    stream = io.StringIO()
    write_csv(result.to_rows(), stream)
    return stream.getvalue().encode()


def _json(result: Result) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode()


def table(name: str, result: Result, body: Body | None = None) -> Piece:
    """A result, with its CSV and JSON to download. Without a `body` it is shown as in a notebook."""

    def whole_result(spelling: Spelling) -> TagChild:
        return HTML(result._html(spelling))

    files = {f"{name}.csv": partial(_csv, result), f"{name}.json": partial(_json, result)}
    return Piece("table", body or whole_result, files)


def _render_figure(draw: Callable[[], Axes], form: str) -> tuple[bytes, float]:
    """The file, and the figure's width in inches."""
    with _drawing, pyplot.rc_context({"pdf.fonttype": 42}):
        open_before = set(pyplot.get_fignums())
        try:
            figure = draw().figure
            assert isinstance(figure, Figure)
            stream = io.BytesIO()
            figure.savefig(stream, format=form, dpi=200)
            return stream.getvalue(), figure.get_figwidth()
        finally:
            for number in set(pyplot.get_fignums()) - open_before:
                pyplot.close(number)


def _figure_file(draw: Callable[[], Axes], form: str) -> bytes:
    return _render_figure(draw, form)[0]


def picture(slot: str, caption: str, draw: Callable[[], Axes], numbers: Result | None = None) -> Piece:
    """`numbers` are those behind the picture, if no table on the page has them."""
    svg, inches = _render_figure(draw, "svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    # On a narrow screen a wide figure scrolls, and stays legible. The pixels per inch are judgements.
    image = tags.img(
        src=source, alt=caption, style=f"min-width:{45 * inches:.0f}px;max-width:{110 * inches:.0f}px"
    )
    files = {f"{slot}.{form}": partial(_figure_file, draw, form) for form in FORMATS}
    if numbers is not None:
        files[f"{slot}.csv"] = partial(_csv, numbers)
    figure = tags.figure(tags.figcaption(caption), tags.div(image))
    return Piece(slot, lambda spelling: figure, files)
