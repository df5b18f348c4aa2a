"""The contenders for a decision against a limit: no discount, the least that will do, and the defaults."""

from collections.abc import Iterator

from stopwise.planning.design import means
from stopwise.planning.design.contender import Contender
from stopwise.planning.search import Search
from stopwise.planning.solve_for import solve_for
from stopwise.rules.base import Rule
from stopwise.rules.sequential import AUTO_DISCOUNT, AUTO_SKEW_DISCOUNT


def contenders(naive: Rule, search: Search, rarest: float | None) -> Iterator[Contender]:
    """`naive` has no discount. No fixed discount repays skewness, so one is sought only for normal output."""
    screening = search.for_screening()
    worst = screening.worst(naive)
    yield Contender("no discount", worst, means.profile(worst, naive, screening), recommendable=False)

    if not search.family.shapes:
        least = solve_for("discount", naive, naive.promised, search, rounded=True)
        label = f"discount of {least.rule._discount_at(0):g}"
        yield Contender(label, least, means.profile(least, naive, screening), recommendable=rarest is None)

    defaults = naive.replace(discount=AUTO_DISCOUNT, skew_discount=AUTO_SKEW_DISCOUNT, rarest=rarest)
    is_only_choice = rarest is not None or bool(search.family.shapes)
    yield means.simulated_for_any_shape("for any shape", defaults, naive, search, is_only_choice)
