"""The tree of a report, its markup, and its two renderers."""

import pytest

import stopwise as sw
from stopwise.core import markup, render_html, render_text
from stopwise.core.markup import Argument
from stopwise.core.report import Code, Heading, Line, Paragraph, Report, Section, Table, paragraphs

# Each kind of node, with the same text in every place that can hold some.
LITERAL_NODES = {
    "heading": Heading,
    "line": Line,
    "literal paragraph": Paragraph.literal,
    "code": lambda text: Code(text, (text,)),
    "table": lambda text: Table([text], [[text]]),
}
NODES = LITERAL_NODES | {"paragraph": Paragraph.of}


@pytest.mark.parametrize(
    ("message", "spans"),
    [
        ("", ()),
        ("give `half_width`.", ("give ", Argument("half_width"), ".")),
        ("`budget`=3, `pool`=True", (Argument("budget", "="), "3, ", Argument("pool", "=True"))),
        ("`pool`=False.", (Argument("pool", "=False"), ".")),
        ("`where`=Trueness=1", (Argument("where", "="), "Trueness=1")),
        ("`Not an argument` and a lone `", ("`Not an argument` and a lone `",)),
    ],
)
def test_markup_is_parsed_and_python_shows_it_as_written(message, spans):
    assert markup.parse(message) == spans
    assert render_text.render(Report.of(Paragraph.of(message))) == message


def test_plain_text_sets_sections_apart_and_leaves_out_empty_ones():
    report = Report.of(
        Section.of(Heading("Title"), Table(["name", "n"], [["待ち", "1"], ["a", "200"]])),
        paragraphs([""]),
        Code("In Python", ("a = 1", "b = 2")),
    )
    assert render_text.render(report) == (
        "Title\nname    n\n待ち    1\na     200\n\nIn Python:\n    a = 1\n    b = 2"
    )


@pytest.mark.parametrize("render", [render_text.render, render_html.render])
@pytest.mark.parametrize("kind", NODES)
def test_only_the_markup_of_a_paragraph_is_respelled(kind, render):
    shown = render(Report.of(NODES[kind]("`pool`")), lambda argument: "RESPELLED")
    assert ("RESPELLED" in shown) == (kind not in LITERAL_NODES)


@pytest.mark.parametrize("kind", NODES)
def test_all_text_is_escaped_and_loses_its_control_characters(kind):
    report = Report.of(NODES[kind]("<i>a\x1bb\rc"))
    assert "<i>" not in render_html.render(report)
    assert "&lt;i&gt;a b c" in render_html.render(report)
    assert "<i>a b c" in render_text.render(report)
    assert not {"\x1b", "\r"} & set(render_text.render(report))


def test_an_argument_stays_on_the_line_of_its_value():
    filler = "x" * (render_text.WIDTH - len(" --budget"))
    report = Report.of(Paragraph.of(f"{filler} `budget`=40"))
    assert render_text.render(report, lambda argument: "--budget ") == f"{filler}\n--budget 40"


@pytest.mark.parametrize(("wrapped", "lines"), [(True, 2), (False, 1)])
def test_a_paragraph_can_stay_on_one_line(wrapped, lines):
    report = Report.of(Paragraph.of("word " * 30, wrapped=wrapped))
    assert len(render_text.render(report).splitlines()) == lines


@pytest.mark.parametrize("left_columns", [0, 1, 2])
@pytest.mark.parametrize("headings", [None, ["a", "b"]])
def test_headings_and_alignment_are_independent(headings, left_columns):
    shown = render_html.render(Report.of(Table(headings, [["c", "d"]], left_columns)))
    assert ("<thead>" in shown) == (headings is not None)
    assert shown.count('<td style="text-align:left">') == left_columns


def test_the_first_figure_of_a_list_is_not_taken_for_a_heading():
    result = sw.sample_variance(sw.Sequential(half_width=0.6), k=5)
    assert "<thead>" not in render_html.render(result._report())


def test_sections_are_picked_by_key():
    report = Report.of(paragraphs(["one"], key="a"), Line("b"), paragraphs(["three"], key="c"))
    assert render_text.render(report.only("c", "b", "a")) == "three\n\none"
