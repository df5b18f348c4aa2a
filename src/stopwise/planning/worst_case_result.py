"""The result of a search for the lowest coverage."""

from dataclasses import dataclass
from typing import Any

from stopwise.core import text
from stopwise.core.report import Heading, Report, Section, paragraphs
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.planning.family import LABELS
from stopwise.planning.point import Point
from stopwise.results.caveats import caveats_of
from stopwise.rules.base import Rule


@dataclass(frozen=True, kw_only=True, repr=False)
class WorstCase(Result):
    """The lowest coverage of a rule, and where it falls.

    Attributes
    ----------
    rule, interval : Rule, str
        What was judged.
    searched : str
        The range that was searched, in words.
    coverage : float
        The lowest coverage. A simulated one is the lowest of noisy figures, so it errs on the low side.
        For a decision it is the chance of a right answer, when the mean is a half-width from the limit.
    half_width_over_sigma : float or None
        The target over the σ at which it falls.
    sigma, cv, p : float or None
        Where it falls: whichever of σ, σ/|μ| and p the rule's coverage depends on.
    at_limit : bool
        Whether it is only approached, as that value goes to 0 or infinity.
    error_estimate : float
        The numerical error of an exact figure.
    method : str
        "exact" or "simulated".
    data : Data or None
        The shape on which it falls, if that is neither normal nor 0/1.
    coverage_se, margin, replications, seed : float, float, int, int or None
        Of a simulation: the standard error, the margin that it was sized for, its paths, and its seed.
    """

    rule: Rule
    interval: str
    searched: str
    coverage: float
    half_width_over_sigma: float | None
    sigma: float | None = None
    cv: float | None = None
    p: float | None = None
    at_limit: bool
    error_estimate: float
    method: str = "exact"
    data: Data | None = None
    coverage_se: float | None = None
    margin: float | None = None
    replications: int | None = None
    seed: int | None = None
    _points: tuple[Point, ...] = ()

    @property
    def loss(self) -> float:
        """The promise less the lowest coverage."""
        return self.rule.promised - self.coverage

    @property
    def place(self) -> str:
        """Where the worst case falls, in words."""
        name = next(name for name in LABELS if getattr(self, name) is not None)
        value = getattr(self, name)
        if self.at_limit:
            return f"as {LABELS[name]} {'grows without bound' if value else 'goes to 0'}"
        place = f"at {LABELS[name]} = {value:.4g}"
        if self.sigma and self.rule.half_width:
            place += f" (half-width/sigma = {self.half_width_over_sigma:.4g})"
        return place

    def _public(self) -> dict[str, Any]:
        return super()._public() | {"loss": self.loss}

    def _figure(self) -> str:
        error = "" if self.coverage_se is None else f" (s.e. {text.percent(self.coverage_se)})"
        return text.percent(self.coverage) + error

    def _remarks(self) -> list[str]:
        caveats = caveats_of([self.rule], self.data)
        if self.margin is None:  # an exact result
            return caveats
        source = self.data or "normal data"
        how = f"Simulated on {source}, with {self.replications:,} replications and seed {self.seed}"
        if self.cv is not None and self.rule.promise is None:
            caveats.append(
                "A relative target can cover less often on output that is noisier than was searched."
            )
        return [
            f"{how}; a shortfall within the margin of {text.points(self.margin)} may go unseen.",
            *caveats,
        ]

    def _report(self) -> Report:
        what = (
            "chance of a right answer" if self.rule._decides else f"coverage of the {self.interval} interval"
        )
        finding = (
            f"Over {self.searched}, the lowest {what} is {self._figure()}, {self.place}. "
            f"The promise is {text.level(self.rule.promised)}."
        )
        notes = paragraphs([finding, *self._remarks()])
        return Report.of(Section.of(Heading(repr(self.rule)), *notes.nodes))
