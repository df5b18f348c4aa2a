"""A target for all metrics, or one for each."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias, TypeVar

from stopwise.core import checks, text
from stopwise.core.target import Target

T = TypeVar("T")
Sizes: TypeAlias = float | Mapping[str | None, float] | None


def matching(word: str, names: Iterable[str]) -> list[str]:
    """The names that a user may mean by `word`: itself, or failing that, those that differ in case alone."""
    wanted = unicodedata.normalize("NFC", word)
    known = {name: unicodedata.normalize("NFC", name) for name in names}
    exact = [name for name, plain in known.items() if plain == wanted]
    return exact or [name for name, plain in known.items() if plain.casefold() == wanted.strip().casefold()]


def listed(names: Iterable[str]) -> str:
    shown = [text.verbatim(name) for name in dict.fromkeys(names)]
    return ", ".join([*shown[:40], "…"] if len(shown) > 40 else shown)


@dataclass(frozen=True)
class MetricTargets:
    shared: Target | None
    named: dict[str, Target]

    @classmethod
    def of(cls, half_width: Sizes, relative: Sizes) -> Self:
        """From the two arguments, each a number or a mapping."""
        absolute, share = (
            sizes if isinstance(sizes, Mapping) else {None: sizes} for sizes in (half_width, relative)
        )
        targets = {
            name: Target.of(*checks.target(absolute.get(name), share.get(name), required=False))
            for name in [*absolute, *share]
        }
        return cls(targets.pop(None, None), {str(name): target for name, target in targets.items() if target})

    def size(self, argument: str) -> float | None:
        """The shared target, if it was given as this argument."""
        return self.shared.size if self.shared and self.shared.argument == argument else None

    def by_name(self, names: Iterable[str]) -> dict[str, Target | None]:
        """The target of each of these metrics."""
        names = list(names)
        own = for_each_name(self.named, names, lambda target: target.argument)
        return {name: own.get(name, self.shared) for name in names}


def for_each_name(
    by_word: Mapping[str, T], names: Iterable[str], argument: Callable[[T], str]
) -> dict[str, T]:
    """Put each entry under the names of the metrics that its word means.

    `argument` gives the name of the argument to blame for an entry that means none.
    """
    known = list(dict.fromkeys(names))
    by_name: dict[str, T] = {}
    for word, entry in by_word.items():
        meant = matching(word, known)
        if not meant:
            remedy = f"that is not among the metrics; choose from {listed(known)}, or add it with `column`"
            raise checks.bad(argument(entry), word, remedy)
        by_name |= dict.fromkeys(meant, entry)
    return by_name
