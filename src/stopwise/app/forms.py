"""Controls as HTML. Each has a label, its help, and a place for a refusal."""

import itertools
from collections.abc import Mapping
from functools import singledispatch
from json import dumps

from htmltools import HTML, Tag, TagAttrs, TagChild, tags

from stopwise.app.controls import Button, Choice, Control, Files, Lines, Slider, Switch
from stopwise.app.uploads import MAX_BYTES
from stopwise.app.view import View


def _label(control: Control, common: TagAttrs, kind: str = "form-label") -> Tag:
    return tags.label(control.label, {"for": common["id"]}, class_=kind)


def _box(text: str, common: TagAttrs) -> Tag:
    return tags.input(common, type="text", value=text, class_="form-control", spellcheck="false")


@singledispatch
def _widget(control: Control, text: str, common: TagAttrs) -> list[TagChild]:
    return [_label(control, common), _box(text, common)]


@_widget.register(Slider)
def _(control: Slider, text: str, common: TagAttrs) -> list[TagChild]:
    slider = tags.input(
        {"aria-label": f"{control.label}, slider", "data-stops": dumps(list(control.stops))},
        type="range",
        max=len(control.stops) - 1,
        class_="form-range",
    )
    return [_label(control, common), tags.div(slider, _box(text, common), class_="slider")]


@_widget.register(Lines)
def _(control: Lines, text: str, common: TagAttrs) -> list[TagChild]:
    box = tags.textarea(common, text, rows=text.count("\n") + 1, class_="form-control", spellcheck="false")
    return [_label(control, common), box]


@_widget.register(Choice)
def _(control: Choice, text: str, common: TagAttrs) -> list[TagChild]:
    choices = {text: text} | dict(control.choices) if text not in control.choices else control.choices
    options = [tags.option(words, value=value, selected=value == text) for value, words in choices.items()]
    return [_label(control, common), tags.select(common, *options, class_="form-select")]


@_widget.register(Switch)
def _(control: Switch, text: str, common: TagAttrs) -> list[TagChild]:
    box = tags.input(common, type="checkbox", checked=text == "true", class_="form-check-input")
    return [tags.div(box, _label(control, common, "form-check-label"), class_="form-check")]


@_widget.register(Button)
def _(control: Button, text: str, common: TagAttrs) -> list[TagChild]:
    pressed: TagAttrs = {"aria-pressed": dumps(text == "true")}
    return [tags.button(common, pressed, control.label, type="button", class_="btn btn-outline-primary")]


@_widget.register(Files)
def _(control: Files, text: str, common: TagAttrs) -> list[TagChild]:
    box = tags.input(
        common, {"data-limit": str(MAX_BYTES)}, type="file", multiple=True, class_="form-control"
    )
    return [_label(control, common), box]


def _control_html(view: View, control: Control, texts: Mapping[str, str]) -> Tag:
    key = view.id_of(control)
    common: TagAttrs = {
        "id": key,
        "name": control.name,
        "aria-describedby": f"{key}-refusal {key}-about",
        "data-default": control.default,
        "data-shiny-no-bind-input": "",  # the form as a whole is the input
    }
    return tags.div(
        {"data-when": dumps(control.when)},
        *_widget(control, texts.get(control.name, control.default), common),
        tags.div(id=f"{key}-refusal", class_="refusal", role="alert"),
        tags.div(HTML(view.message_html(control.about)), id=f"{key}-about", class_="form-text"),
        class_="control",
    )


def form(view: View, texts: Mapping[str, str]) -> Tag:
    """`texts` are the values to open with. A section that has one of them is unfolded."""
    parts: list[TagChild] = []
    for section, members in itertools.groupby(view.controls, lambda each: each.section):
        controls = list(members)
        shown = [_control_html(view, each, texts) for each in controls]
        used = any(each.name in texts for each in controls)
        parts += [tags.details(tags.summary(section), *shown, open=used)] if section else shown
    named: TagAttrs = {"aria-label": f"{view.title}: settings", "data-view": view.name}
    return tags.form(named, *parts, id=f"{view.name}_settings", class_="settings", autocomplete="off")
