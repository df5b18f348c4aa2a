"""The library's messages, with its arguments respelled as options."""

from stopwise.core import markup
from stopwise.core.markup import Argument

ALIASES = {"confidence": ["--eta"], "half_width": ["--delta"], "rng": ["--seed"], "metrics": ["--metric"]}
# Commands that name one idea differently each take the other's spelling too.
SYNONYMS = [("budget", "max_samples"), ("replications", "simulate"), ("column", "metrics")]
# Arguments that messages name, but that no option gives.
NOT_OPTIONS = ("source", "model", "values", "distribution", "function", "statistic", "rows")


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def spellings(name: str) -> list[str]:
    """The options that give this argument, its own first."""
    synonyms = [other for pair in SYNONYMS if name in pair for other in pair if other != name]
    options = []
    for argument in (name, *synonyms):
        options += [_option(argument), *ALIASES.get(argument, [])]
    return options


def argument_name(word: str) -> str:
    """The argument meant by an option's name or alias, written without its leading dashes."""
    return next((name for name, aliases in ALIASES.items() if f"--{word}" in aliases), word.replace("-", "_"))


def as_option(argument: Argument) -> str:
    """An argument as it is typed on the command line. If a value follows, the option ends in a space."""
    if argument.name in NOT_OPTIONS:
        return argument.name + argument.setting
    if argument.setting == "=False":
        return _option(f"no_{argument.name}")
    if argument.setting == "=":
        return f"{_option(argument.name)} "
    return _option(argument.name)


def respell(message: str) -> str:
    """An error or a warning, with options in place of its arguments.

    One that opens with a bad value gives the option's alias too, since the user may have typed either.
    """
    words = []
    for position, span in enumerate(markup.parse(message)):
        if isinstance(span, str):
            words.append(span)
        elif position == 0 and span.setting and span.name in ALIASES:
            words.append(_with_alias(span))
        else:
            words.append(as_option(span))
    return "".join(words)


def _with_alias(argument: Argument) -> str:
    alias = ALIASES[argument.name][0]
    if argument.setting == "=":
        return f"{_option(argument.name)} ({alias}) "
    return f"{as_option(argument)} ({alias})"
