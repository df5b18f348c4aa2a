"""Options that commands share. Those of rules and data are made from their arguments."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any

import click

from stopwise.cli.spelling import spellings
from stopwise.cli.values import Value
from stopwise.core.errors import warn
from stopwise.core.named import Named
from stopwise.data.base import Data
from stopwise.rules.base import Rule

SECTIONS = ("Options", "Target", "Rule", "Data", "Reading the file", "Random numbers and workers", "Output")


class Option(click.Option):
    def __init__(self, *declarations: Any, section: str, **settings: Any) -> None:
        super().__init__(*declarations, **settings)
        self.section = section


def option(name: str, about: str, section: str = "Options", metavar: str = "X", **settings: Any) -> Option:
    """An option named after its argument. With `flag=True` it is a switch, and has a --no- form."""
    dashed = name.replace("_", "-")
    if settings.pop("flag", False):
        return Option([f"--{dashed}/--no-{dashed}", name], section=section, help=about, default=None)
    settings.setdefault("type", Value())
    return Option(
        [*spellings(name), name],
        section=section,
        help=about,
        metavar=metavar,
        **settings,
    )


def text_option(
    name: str, about: str, section: str = "Options", metavar: str = "NAME", **settings: Any
) -> Option:
    return option(name, about, section, metavar, type=str, **settings)


class Command(click.Command):
    """Help in sections. The callback gets only the options that were given."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        named = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for title in SECTIONS:
            members = [each for each in named if getattr(each, "section", "Output") == title]
            if records := [record for each in members if (record := each.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl([(names.split(" / ")[0], about) for names, about in records])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        order = self.make_parser(ctx).parse_args(list(args))[2]
        for each in dict.fromkeys(order):
            if isinstance(each, click.Option) and not each.multiple and (times := order.count(each)) > 1:
                warn(f"`{each.name}` is given {times} times; the last value is used")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        assert self.callback is not None
        return self.callback(
            {name: value for name, value in ctx.params.items() if value is not None and value != ()}
        )


def command(
    *parameters: click.Parameter, examples: list[str], **settings: Any
) -> Callable[[Callable[..., Any]], Command]:
    def build(function: Callable[..., Any]) -> Command:
        epilog = "\b\nExamples:\n" + "\n".join(f"  stopwise {example}" for example in examples)
        name = function.__name__.removesuffix("_command")
        return Command(
            name,
            callback=function,
            params=list(parameters),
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


def _generated(family: type[Named], section: str, lists: bool, only: Collection[str] | None) -> list[Option]:
    options = []
    for name, field in arguments_of(family).items():
        if only is not None and name not in only:
            continue
        users = [key for key, kind in family.catalogue().items() if name in kind.parameters()]
        about = field.metadata["help"] + (f" For {', '.join(users)}." if len(users) <= 2 else "")
        defaults = {family.catalogue()[key].parameters()[name].default for key in users}
        if len(defaults) == 1 and isinstance(field.default, int | float | str) and field.default is not False:
            about += (
                f" Default: {field.default:.6g}."
                if isinstance(field.default, float)
                else f" Default: {field.default}."
            )
        where = "Target" if name in Rule.parameters() else section
        if isinstance(field.default, bool):
            about = about.replace(" Default: True.", f" On, unless --no-{name.replace('_', '-')} is given.")
            options.append(option(name, about, where, flag=True))
        elif isinstance(field.default, tuple):
            options.append(option(name, about, where, "X,...", type=Value("list")))
        else:
            options.append(option(name, about, where, type=Value("list" if lists else "one"), multiple=lists))
    return options


def target_options(lists: bool = False) -> list[Option]:
    return _generated(Rule, "Rule", lists, ("confidence", "half_width", "relative"))


def rule_options(
    lists: bool = False, several: bool = False, only: Collection[str] | None = None
) -> list[Option]:
    names = (
        ", ".join(Rule.catalogue()) if only is None else "variance-doubling, moment-doubling, kurtosis-bound"
    )
    about = f"One of: {names}. Arguments may follow, as in NAME:key=value,key=value."
    about += (
        " Repeat it for each rule."
        if several
        else f" Default: {'sequential' if only is None else 'variance-doubling'}."
    )
    return [text_option("rule", about, "Rule", multiple=several), *_generated(Rule, "Rule", lists, only)]


def data_options(lists: bool = False, only: Collection[str] | None = None) -> list[Option]:
    if only:
        return [
            text_option("data", "normal (the default) or bernoulli.", "Data"),
            *_generated(Data, "Data", lists, only),
            cv_option(),
        ]
    about = (
        f"One of: {', '.join(Data.catalogue())}; or scipy.NAME; or a file to resample. Arguments may follow, "
        "as in pareto:shape=2.5 or scipy.gamma:a=2. Default: normal."
    )
    column = text_option("column", "The column to resample, if the data is a file.", "Data")
    return [
        text_option("data", about, "Data"),
        column,
        *_generated(Data, "Data", lists, only),
        *[cv_option(lists)] * (only is None),
    ]


def cv_option(lists: bool = False) -> Option:
    about = "In place of sigma: sigma/|mean|, with a mean of 1 unless one is given."
    return option("cv", about, "Data", type=Value("list" if lists else "one"), multiple=lists)


def seed_option() -> Option:
    return option(
        "rng", "The seed. Default: a fresh one, which is reported.", "Random numbers and workers", "N"
    )


def worker_options(cluster: bool = True) -> list[Option]:
    section = "Random numbers and workers"
    workers = option(
        "workers", "How many work at once; it never changes the result. Default: 1.", section, "N"
    )
    scheduler = text_option(
        "scheduler", "Run on this Dask cluster; needs stopwise[dask].", section, "ADDRESS"
    )
    return [seed_option(), workers, *[scheduler] * cluster]


def simulate_option() -> Option:
    return option("simulate", "Also simulate, with this many replications.", metavar="N")


def tolerance_option() -> Option:
    return option(
        "tolerance",
        "The error allowed in exact probabilities. Default: 1e-10; 1e-8 for relative or long runs.",
    )


def interval_option() -> Option:
    return text_option(
        "interval", "The interval to guarantee: target (mean +/- target; the default) or sample."
    )


def adjustment_options() -> list[Option]:
    return [
        option(
            "bonferroni", "Make the confidence hold for all metrics, or all differences, at once.", flag=True
        ),
        option("calibrate", "Raise the confidence until the rule's worst case keeps the promise.", flag=True),
        interval_option(),
    ]


def output_options(plot: bool = True) -> list[Option]:
    formats = option(
        "format", "Default: table.", "Output", "table|json|csv", type=click.Choice(["table", "json", "csv"])
    )
    return [
        formats,
        *[text_option("plot", "Also draw it, in a .png, .svg or .pdf file.", "Output", "FILE")] * plot,
    ]
