"""Apply a rule to runs that are already made."""

from collections.abc import Sequence

from stopwise.assessment.paired import Baseline
from stopwise.assessment.paired_decision import new_paired_state
from stopwise.assessment.rule_state import RuleState
from stopwise.assessment.running_sample import MOST_KEPT, RunningSample
from stopwise.assessment.streaming_states import new_state
from stopwise.core.arrays import Array
from stopwise.core.moments import BLOCK
from stopwise.rules.base import Rule


def replay(rule: Rule, values: Array, chains: Sequence[str] = ()) -> RuleState:
    """The state of the rule after these values.

    A rule that checks as it goes takes all of them up to its cap, even if it could have stopped sooner, as it
    does in a study while it waits for another metric. A staged rule takes only as many as its stages ask for,
    and a user's own procedure is left to stop where it will. `chains` label the columns of `values`, if any.
    """
    state = new_state(rule, MOST_KEPT, chains)
    for block in _blocks(rule, values):
        state.push(block, may_stop=state.has_own_procedure)
    return state


def replay_paired(rule: Rule, values: Array, baseline_values: Array) -> RuleState:
    """`replay` for the differences from a baseline, whose runs are in the same order."""
    baseline = Baseline(RunningSample(0))
    state = new_paired_state(rule, MOST_KEPT, baseline)
    for block, baseline_block in zip(_blocks(rule, values), _blocks(rule, baseline_values), strict=True):
        before = state.n
        baseline.look_ahead(baseline_block)
        state.push(state.differences(block, baseline_block), may_stop=state.has_own_procedure)
        baseline.sample.add(baseline_block[: state.n - before])
    return state


def _blocks(rule: Rule, values: Array) -> list[Array]:
    values = values[: rule.cap]
    return [values[start : start + BLOCK] for start in range(0, len(values), BLOCK)]
