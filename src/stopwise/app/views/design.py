"""The view "Choose a rule", which shows a design."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from htmltools import HTML, TagChild, tags

import stopwise as sw
from stopwise.app import pieces
from stopwise.app.controls import Choice, Word, control_for
from stopwise.app.pieces import Piece
from stopwise.app.uploads import Upload
from stopwise.app.view import View
from stopwise.app.views import shared
from stopwise.app.views.shared import ABSOLUTE, RELATIVE
from stopwise.core import render_html, text
from stopwise.core.arrays import Progress
from stopwise.core.markup import Spelling
from stopwise.core.option_groups import DESIGN
from stopwise.core.report import Code

OUTPUTS = {
    "unknown": "of unknown shape",
    "normal": "normal",
    "skewed": "skewed",
    "binary": "0 or 1",
    "pilot": "like my pilot runs",
}
SHAPED, PILOT = {"output": ["unknown", "normal", "skewed"]}, {"output": ["pilot"]}
SIMULATED = {"output": ["skewed", "pilot"]}
PILOT_CONTROLS = [
    Word("column", "Metric", about="Its column, if the file has several.", when=PILOT),
    *shared.reading(PILOT),
]
CONTROLS = (
    control_for(DESIGN["confidence"], default="95%"),
    shared.target("absolute"),
    control_for(DESIGN["half_width"], default="0.1", when=ABSOLUTE),
    control_for(DESIGN["relative"], default="5%", when=RELATIVE),
    Choice("output", "Kind of output", "unknown", aliases=["proportion"], choices=OUTPUTS),
    control_for(DESIGN["skewness"], default="1", when={"output": ["skewed"]}),
    control_for(DESIGN["sigma"], when=SHAPED | ABSOLUTE),
    control_for(DESIGN["cv"], when=SHAPED | RELATIVE),
    control_for(DESIGN["p"], when={"output": ["binary"]}),
    shared.files("Pilot runs", PILOT, "data", "values"),
    *PILOT_CONTROLS,
    control_for(DESIGN["rarest"], when={"output": ["unknown", "normal", "skewed", "pilot"]}),
    control_for(DESIGN["budget"]),
    control_for(DESIGN["run_time"], section="More"),
    control_for(DESIGN["interval"], section="More"),
    control_for(DESIGN["margin"], section="More", when=SIMULATED),
    control_for(DESIGN["rng"], default="1", section="More", when=SIMULATED),
)


def _pilot(files: list[Upload], reading: dict[str, Any]) -> tuple[sw.Metric, Piece]:
    """The one metric to design for, and how it was read."""
    analysis = sw.analyze(*files, **reading)
    metric, *others = analysis.metrics
    names = list(dict.fromkeys(text.verbatim(entry.name) for entry in analysis.metrics))
    if len(names) > 1:
        raise ValueError(f"the pilot has several metrics: give `column` as one of {', '.join(names[:40])}")
    if others:
        conditions = ", ".join(
            f"`where`={text.verbatim(f'{name}={label}')}" for name, label in metric.group.items()
        )
        raise ValueError(
            f"the pilot has several scenarios: keep one, as with {conditions}, or give `pool`=True"
        )
    return metric, _how_read(metric, analysis)


def _how_read(metric: sw.Metric, analysis: sw.Analysis) -> Piece:
    source = f"The pilot is {text.verbatim(metric.title)}. {analysis.taken} "
    cautions = pieces.cautions("pilot", metric.warnings)

    def body(spelling: Spelling) -> TagChild:
        notes = pieces.prose(" ".join(analysis.notes), spelling)
        return [tags.p(source, notes), cautions.body(spelling)]

    return Piece("pilot", body)


def _headline(design: sw.Design, doubt: str | None) -> Piece:
    best = next(candidate for candidate in design.candidates if candidate.rule == design.rule)
    flaws = []
    if best.within_budget is False:
        flaws.append("it does not fit the budget")
    if doubt:
        flaws.append(f"the pilot is {doubt}, so the guarantee may not hold")
    finding = f"Recommended: {best.label}"
    if flaws:
        finding += f", but {', and '.join(flaws)}"
    return pieces.headline(finding, design.assumption, "bad" if flaws else "plain", partial(_recipes, design))


def _recipes(design: sw.Design, spelling: Spelling) -> TagChild:
    """How to apply the recommended rule: by hand, as a command and in Python."""
    listings = design._report().only("command", "python").nodes
    return [
        tags.h3("By hand"),
        tags.p(pieces.prose(design.by_hand, spelling)),
        *(pieces.copyable(code) for code in listings if isinstance(code, Code)),
    ]


def _comparison(design: sw.Design, spelling: Spelling) -> TagChild:
    """The sections of the report that the headline does not have."""
    report = design._report().only("candidates", "notes")
    return tags.div(tags.h3("Beside the usual rules"), HTML(render_html.render(report, spelling)))


def answer(arguments: dict[str, Any], files: list[Upload], progress: Progress) -> Iterator[Piece]:
    del arguments["target"]
    output = arguments.pop("output")
    doubt = None
    if output == "skewed" and "skewness" not in arguments:
        raise ValueError("`skewness` is blank: give a number, such as 1")
    if output == "pilot":
        if not files:
            yield pieces.headline(
                "Upload a pilot", "Choose `files`, and the rule is fitted to their shape.", "plain"
            )
            return
        names = [control.name for control in PILOT_CONTROLS if control.name in arguments]
        metric, how_read = _pilot(files, {name: arguments.pop(name) for name in names})
        yield how_read
        arguments["data"] = sw.Resample(metric.values)
        doubt = metric.doubt
    if output == "normal":
        arguments["skewness"] = 0
    design = sw.design(proportion=output == "binary", progress=progress, **arguments)
    yield _headline(design._with_auto_if_shape_unknown(), doubt)
    yield pieces.table("design", design, partial(_comparison, design))
    yield pieces.picture("candidates", "Each candidate's coverage and cost", design.plot)


VIEW = View("design", "Choose a rule", CONTROLS, ("pilot", "table", "candidates"), answer)
