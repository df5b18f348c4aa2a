"""The cautions that rules and data attach to every report about them."""

from collections.abc import Iterable

from stopwise.data.base import Data
from stopwise.rules.base import Rule


def caveats_of(rules: Iterable[Rule], data: Data | None = None) -> list[str]:
    """The caveats of the rules, without repeats, and then those of the data."""
    caveats = list(dict.fromkeys(caveat for rule in rules for caveat in rule.caveats()))
    if data is not None:
        caveats += data.caveats()
    return caveats
