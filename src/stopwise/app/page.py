"""The page, opened at the view and the settings that its address gives."""

from collections.abc import Mapping
from pathlib import Path

from htmltools import HTMLDependency, Tag, tags
from shiny import App, Inputs, Outputs, Session, ui
from starlette.requests import Request

import stopwise as sw
from stopwise.app.forms import form
from stopwise.app.session import follow
from stopwise.app.view import View
from stopwise.app.views import analysis, coverage, design

VIEWS = {view.name: view for view in (coverage.VIEW, design.VIEW, analysis.VIEW)}
STATIC = HTMLDependency(
    "stopwise",
    sw.__version__,
    source={"subdir": str(Path(__file__).with_name("static"))},
    script=[{"src": "settings.js"}, {"src": "answers.js"}],
    stylesheet={"href": "page.css"},
    head='<link rel="icon" href="data:,">',
)
# Shiny's widgets that the page does without. A later, empty version keeps each from loading.
UNUSED = ("bootstrap-datepicker", "ionrangeslider", "selectize", "strftime", "shiny-busy-indicators")


def _panel(view: View, texts: Mapping[str, str]) -> Tag:
    answer = tags.section(
        {"aria-label": f"{view.title}: result", "aria-busy": "true"},
        tags.div(tags.label("Working", tags.progress()), class_="working", hidden=True),
        tags.div(class_="refusal"),
        tags.div({"data-slot": "headline"}, role="status"),
        *(tags.div({"data-slot": slot}) for slot in ("warnings", *view.slots)),
        id=f"{view.name}-answer",
        class_="answer",
    )
    return tags.div(form(view, texts), answer, class_="view")


def _page(request: Request) -> Tag:
    query = request.query_params
    selected_view = VIEWS.get(query.get("view", ""), coverage.VIEW)
    panels = (
        ui.nav_panel(view.title, _panel(view, query if view is selected_view else {}), value=view.name)
        for view in VIEWS.values()
    )
    return ui.page_fluid(
        STATIC,
        *(HTMLDependency(name, "9999") for name in UNUSED),
        tags.header(
            tags.h1("stopwise"), tags.p("When to stop a simulation, and what that costs in coverage")
        ),
        tags.p("Not connected. Start stopwise app again, and reload.", id="gone", role="alert", hidden=True),
        tags.main(ui.navset_underline(*panels, id="view", selected=selected_view.name)),
        title="stopwise",
        lang="en",
    )


def _server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    for view in VIEWS.values():
        follow(view, inputs, session)


def application() -> App:
    return App(_page, _server)
