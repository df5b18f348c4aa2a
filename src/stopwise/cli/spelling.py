"""The library's messages, with its arguments respelled as options."""

import re

ALIASES = {"confidence": ["--eta"], "half_width": ["--delta"], "rng": ["--seed"], "metrics": ["--metric"]}
NOT_OPTIONS = ("source", "model", "values", "distribution", "function", "statistic", "rows")


def as_options(message: str) -> str:
    def respell(found: re.Match[str]) -> str:
        name, setting = found[1], found[2]
        if name in NOT_OPTIONS:
            return name + (setting or "")
        option = "--" + "no-" * (setting == "=False") + name.replace("_", "-")
        if name in ALIASES and setting and found.start() == 0:
            option += f" ({ALIASES[name][0]})"
        return option + " " * (setting == "=")

    return re.sub(r"`([a-z_]+)`(=True|=False|=)?", respell, message)
