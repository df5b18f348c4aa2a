"""What holds up the rule for a percentile, or casts doubt on its interval."""

from stopwise.assessment.streaming_states import PercentileState
from stopwise.core.findings import Finding, spell
from stopwise.rules.percentile import BEYOND_MEMORY, MOST_VALUES
from stopwise.rules.schedule import check_from


def percentile_findings(state: PercentileState, content: bool) -> list[Finding]:
    """`content` says that the rule's stopping condition holds."""
    rule, findings = state.rule, []
    if state.n < rule.first_check:
        first = check_from(rule.first_check, rule.longest_run)
        message = f"The rule makes its first check of {rule._estimand.name} after {first:,} runs."
        findings.append(Finding("few_runs", "warning", message))
    elif state.sample.constant:
        message = (
            f"All {state.n:,} runs gave {state.sample.mean:g}, so that is the percentile too. If the output "
            "should vary, check that the model uses its seed."
        )
        findings.append(Finding("constant", "warning", message))
    if not content and state.jump:
        findings.append(jump_finding(*state.jump))
    if not content and state.n == MOST_VALUES:
        findings.append(Finding("memory_limit", "warning", f"{BEYOND_MEMORY}. Widen the target."))
    return findings


def jump_finding(lower: float, upper: float) -> Finding:
    remedy = {"half_width": float(f"{1.1 * (upper - lower):.2g}"), "relative": None}
    message = (
        f"The percentile is at a jump in the distribution: no run fell between {lower:g} and {upper:g}, and "
        "it could be on either side. To tell which may take very many runs, or never end. If either value "
        f"will do, give {spell(remedy)}."
    )
    return Finding("at_a_jump", "warning", message, remedy)
