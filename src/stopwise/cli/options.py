"""Commands and their flags. A flag is made from an option, or from an argument of a rule or of data."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

import click

from stopwise.cli.spelling import respell, spellings
from stopwise.cli.values import Value
from stopwise.core.errors import warn
from stopwise.core.named import Named
from stopwise.core.option import FILE, NAME, NUMBER, SWITCH, Kind, Option, Options, one_of
from stopwise.core.option_groups import LIMITS, READING, TARGET, UNKNOWNS, WORKERS
from stopwise.data.base import Data
from stopwise.rules.base import Rule

# The sections of the help, in order, each with the options that go there unless they are given a section.
SECTIONS: dict[str, Collection[str]] = {
    "Options": (),
    "Target": (*TARGET, *LIMITS, "best", "percentile", "promise", "samples", "failure_probability"),
    "Rule": ("rule", "max_samples"),
    "Data": (*UNKNOWNS, "data", "mean", "proportion", "skewness"),
    "Reading the file": READING,
    "Random numbers and workers": (*WORKERS, "scheduler"),
    "Output": ("format", "plot", "field", "distribution"),
}
TYPES = {"number": Value(), "numbers": Value("list"), "span": Value("span")}  # other forms stay text
# The forms whose flags may be repeated, each with what the help says of that.
REPEATED = {
    "words": "May be repeated.",
    "sizes": "With NAME= it is for that metric alone; repeat it for others.",
}
SCHEDULER = Option("scheduler", NAME._replace(metavar="ADDRESS"), "A Dask cluster; needs stopwise[dask].")
CV = Option("cv", NUMBER, "In place of sigma: sigma/|mean|, with a mean of 1 unless one is given.")


class Flag(click.Option):
    """An option on the command line. With `lists` it takes lists and ranges, and may be repeated."""

    def __init__(self, option: Option, section: str = "", lists: bool = False, **settings: Any) -> None:
        form = option.kind.form
        sentences = [respell(option.about), REPEATED.get(form)]
        if option.default_text:
            sentences.append(f"Default: {option.default_text}.")
        if option.kind == SWITCH:
            dashed = option.name.replace("_", "-")
            names = [f"--{dashed}/--no-{dashed}"]
            settings["default"] = None
            if option.default:
                sentences.append(f"On, unless --no-{dashed} is given.")
            elif option.default is None:
                sentences.append(f"--no-{dashed} turns it off.")
        else:
            names = spellings(option.name)
            settings.setdefault("type", Value("list") if lists else TYPES.get(form, str))
            settings |= {"metavar": option.kind.metavar, "multiple": lists or form in REPEATED}
        super().__init__([*names, option.name], help=" ".join(filter(None, sentences)), **settings)
        usual_section = next((title for title in SECTIONS if option.name in SECTIONS[title]), "Options")
        self.section = section or usual_section


def _heading(flag: click.Option) -> str:
    """A flag's entry in the help, without the --no- form that each switch has."""
    return f"{', '.join(flag.opts)} {flag.metavar or ''}".rstrip()


class Command(click.Command):
    """Help in sections. The callback gets only the options that were given."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        offered = [flag for flag in self.get_params(ctx) if isinstance(flag, click.Option)]
        for title in SECTIONS:
            members = [flag for flag in offered if getattr(flag, "section", "Output") == title]
            if members:
                with formatter.section(title):
                    formatter.write_dl([(_heading(flag), flag.help or "") for flag in members])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        order = self.make_parser(ctx).parse_args(list(args))[2]
        ctx.meta["options"] = {flag.name for flag in order if isinstance(flag, click.Option)}
        for flag, times in Counter(order).items():
            if isinstance(flag, click.Option) and not flag.multiple and times > 1:
                warn(f"`{flag.name}` is given {times} times; the last value is used")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        assert self.callback is not None
        return self.callback(
            {name: value for name, value in ctx.params.items() if value is not None and value != ()}
        )


def command(
    *parameters: click.Parameter, examples: list[str], **settings: Any
) -> Callable[[Callable[..., Any]], Command]:
    """Of several parameters with one name, the first is kept."""
    distinct: dict[str | None, click.Parameter] = {}
    for parameter in parameters:
        distinct.setdefault(parameter.name, parameter)

    def build(function: Callable[..., Any]) -> Command:
        epilog = "\b\nExamples:\n" + "\n".join(f"  stopwise {example}" for example in examples)
        name = function.__name__.removesuffix("_command")
        return Command(
            name,
            callback=function,
            params=list(distinct.values()),
            help=function.__doc__,
            short_help=(function.__doc__ or "").partition("\n")[0],
            epilog=epilog,
            **settings,
        )

    return build


def arguments_of(family: type[Named]) -> dict[str, dataclasses.Field[Any]]:
    """The arguments of all the named classes of a family, the most widely shared first."""
    fields = [item for kind in family.catalogue().values() for item in kind.parameters().items()]
    names = [name for name, _ in fields]
    return dict(sorted(dict(fields).items(), key=lambda item: -names.count(item[0])))


def flags(options: Options) -> list[Flag]:
    """A flag for each option that can be typed. A cluster's address stands in for an executor."""
    typed = [option for option in options.values() if option.kind.form != "object"]
    if "executor" in options:
        typed.append(SCHEDULER)
    return [Flag(option) for option in typed]


def argument_flags(family: type[Named], names: Collection[str] = (), lists: bool = False) -> list[Flag]:
    """A flag for each argument of the rules or of the data, or only for those in `names`."""
    catalogue = family.catalogue()
    generated = []
    for name, field in arguments_of(family).items():
        if names and name not in names:
            continue
        option = Option.of_argument(field)
        users = [key for key, kind in catalogue.items() if name in kind.parameters()]
        if len(users) <= 2:
            option = option._replace(about=f"{option.about} For {', '.join(users)}.")
        if len({catalogue[key].parameters()[name].default for key in users}) > 1:
            option = option._replace(default=None)
        section = "Target" if name in (*Rule.parameters(), *LIMITS, "best", "percentile") else family.__name__
        generated.append(Flag(option, section, lists=lists and option.kind == NUMBER))
    return generated


def rule_flag(ending: str, names: Collection[str] = (), kind: Kind = NAME) -> Flag:
    """`ending` is the last sentence of the help. By default all rules are named."""
    listed = ", ".join(names or Rule.catalogue())
    about = f"One of: {listed}. Arguments may follow, as in NAME:key=value,key=value. {ending}"
    return Flag(Option("rule", kind, about))


def rule_flags(lists: bool = False) -> list[Flag]:
    ending = (
        "For output of unknown shape, choose auto. By default sequential, unless the other options point to "
        "another rule."
    )
    return [rule_flag(ending), *argument_flags(Rule, lists=lists)]


def source_flags() -> list[Flag]:
    """Which data, and how to read it if it is a file."""
    about = (
        f"One of: {', '.join(Data.catalogue())}; or scipy.NAME; or a file to resample. Arguments may follow, "
        "as in pareto:shape=2.5 or scipy.gamma:a=2."
    )
    column = Option("column", NAME, "The column to resample, if the data is a file.")
    return [Flag(Option("data", NAME, about, "normal")), Flag(column, "Data"), *flags(READING)]


def data_flags(lists: bool = False) -> list[Flag]:
    return [*source_flags(), *argument_flags(Data, lists=lists), Flag(CV, lists=lists)]


def output_flags(plot: bool = True) -> list[Flag]:
    formats = Option("format", one_of("table", "json", "csv"), "How to print the result.", "table")
    output = [Flag(formats, type=click.Choice(formats.kind.choices))]
    if plot:
        output.append(Flag(Option("plot", FILE, "Also draw it, in a .png, .svg or .pdf file.")))
    return output
