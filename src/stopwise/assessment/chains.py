"""What to tell the user about one chain, and about chains that disagree."""

import re
from collections.abc import Sequence

from stopwise.core import text
from stopwise.core.findings import Finding
from stopwise.core.long_run.chains import MOST_R_HAT, ChainComparison

MOST_LISTED = 8  # chains whose means a message gives


def one_chain_note(chains: str) -> str:
    """`chains` is the value to advise for that argument, which differs between `run` and `analyze`."""
    remedy = f"compare far-apart starts with `chains`={chains}"
    return f"One chain cannot see a state that it never visited; {remedy}."


def disagreement(comparison: ChainComparison, labels: Sequence[str], unit: float = 1.0) -> Finding:
    """`labels` name the chains. Their means are multiplied by `unit`."""
    names = [text.verbatim(re.sub(r"(?i)^chain[\W_]*(?=\d)", "", label)) for label in labels]
    means = [unit * mean for mean in comparison.means]
    if comparison.r_hat > MOST_R_HAT:
        evidence = f"R-hat is {comparison.r_hat:.3f}, and should be at most {MOST_R_HAT}"
    else:
        evidence = "their means differ by more than chance allows"

    odd = [names[place] for place in comparison.odd]
    if not odd:
        culprit = "No one chain is the odd one."
    elif len(odd) == 1:
        culprit = f"The odd one is chain {odd[0]}."
    else:
        culprit = f"The odd ones are chains {', '.join(odd)}."

    shown = sorted(list(dict.fromkeys([*comparison.odd, *range(len(names))]))[:MOST_LISTED])
    spread = max(means) - min(means)
    listed = ", ".join(
        f"{text.to_precision(means[place], 10 * spread)} (chain {names[place]})" for place in shown
    )
    more = ", …" if len(shown) < len(names) else ""
    message = (
        f"The chains disagree: {evidence}. {culprit} The means are {listed}{more}. Chains that are only too "
        "short will agree once they are several times as long. If these do not, they are stuck in different "
        "states, and the sampler must be mended: leaving a chain out would only hide that."
    )
    return Finding("chains_disagree", "severe", message)
