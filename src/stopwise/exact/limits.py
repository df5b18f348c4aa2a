"""The stated limits of the exact engine. A call beyond them is refused before any work."""

from stopwise.core import checks, text
from stopwise.core.intervals import normal_quantile
from stopwise.data.base import Data
from stopwise.data.normal import Normal
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential

# But for MAX_WAIT, these are judgements of how far the methods stay both quick and accurate.
MAX_RUN = 1e9
MAX_FUNCTION_RUN = 1e5  # where the critical values are no known formula, every check takes its own step
MAX_EVERY = 10**6
MAX_CV = 10.0  # σ/|μ| of a relative rule
MAX_LATTICE_RUN = 1e7
MAX_WAIT = 1e17  # expected runs of `EventCount`; the tail of its run length must fit in 64 bits


def beyond(rule: Rule, data: Data, what: str) -> ValueError:
    """The error for a call past a limit. It also gives the answer that long runs approach."""
    ideal = rule.ideal_samples(data.mean, data.sigma or 0.0)
    key = rule.aim.argument
    if rule.cap is not None and rule.cap < ideal:
        answer = f"nearly every run would end at its cap of {rule.cap:,} samples, short of the target"
    else:
        likely = text.number(max(rule.likely_samples(data.mean, data.sigma or 0.0), 2), 4)
        limit = rule.limiting_coverage
        answer = f"asymptotically the coverage is {text.level(round(limit, 12))} and " if limit else ""
        answer += f"a run takes about {likely} samples"
    return checks.bad(key, getattr(rule, key), f"{what}; {answer}. Use simulate, or a shorter run")


def check_run_length(rule: Rule, data: Data, needed: float | None = None, limit: float = MAX_RUN) -> None:
    length = min(needed or rule.ideal_samples(data.mean, data.sigma or 0.0), rule.cap or float("inf"))
    if length > limit * 1.01:  # a target rounded to three digits may overshoot a little
        raise beyond(
            rule, data, f"a run of n* = {length:.3g} is past the exact method's limit of {limit:.0e}"
        )


def check_sequential(rule: Sequential, data: Normal) -> None:
    checks.count("every", rule.every, 1, MAX_EVERY)
    checks.count("min_samples", rule.min_samples, 2, int(MAX_RUN))
    checks.count("checks", max(rule.checks, default=2), 2, 1000 * int(MAX_RUN))
    if rule.relative is None:
        narrowest = normal_quantile(rule.confidence) * (rule.added_variance(MAX_RUN) / MAX_RUN) ** 0.5
        if narrowest > rule.aim.size:
            remedy = (
                f"the 1/k term alone forces more than {MAX_RUN:.0e} samples; use larger units, or Sequential"
            )
            raise checks.bad("half_width", rule.half_width, remedy)
        return
    checks.within("relative", rule.relative, 1e-12, 1)
    if (ratio := data.sigma / abs(data.mean)) > MAX_CV * (1 + 1e-9):
        raise beyond(rule, data, f"sigma/|mean| = {ratio:.3g} is past the exact method's limit of {MAX_CV:g}")
