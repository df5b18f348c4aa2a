"""Notice a model whose arrays hold different quantities, where they are taken for consecutive values."""

from collections import deque

import numpy as np

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding
from stopwise.core.intervals import t_quantile

# Judgements: how many of the latest arrays are compared, the longest that may be a vector of quantities,
# and the chance that true blocks of a steady process are taken for such vectors.
COMPARED, LONGEST_VECTOR, LEVEL = 50, 1000, 1e-7


class LatestBlocks:
    """The latest arrays that a model has given for one metric, as long as all have had the same length."""

    def __init__(self) -> None:
        self._blocks: deque[Array] = deque(maxlen=COMPARED)
        self._may_be_vectors = True

    def add(self, block: Array) -> None:
        if not self._may_be_vectors:
            return
        if 2 <= len(block) <= LONGEST_VECTOR and (not self._blocks or len(block) == len(self._blocks[0])):
            self._blocks.append(block.copy())
        else:
            self._may_be_vectors = False
            self._blocks.clear()

    def findings(self, name: str, severity: str) -> list[Finding]:
        """A finding if some place in the arrays is plainly higher or lower than the others, by a t test."""
        if len(self._blocks) < 3:
            return []
        blocks = np.array(self._blocks)
        count, length = blocks.shape
        gaps = blocks - blocks.mean(axis=1, keepdims=True)
        variances = gaps.var(axis=0, ddof=1)
        # A place that has only given one value has no variance, so none is taken for less than the average.
        variances = np.maximum(variances, variances.mean())
        limit = t_quantile(1 - LEVEL / length, count - 1) * np.sqrt(variances / count)
        if not (np.abs(gaps.mean(axis=0)) > limit + 1e-12 * np.abs(blocks).max()).any():
            return []
        means = blocks.mean(axis=0)
        message = (
            f"{text.verbatim(name)}: each output has {length} numbers, which were taken for consecutive "
            f"values. But their means differ by place, from {means.min():.3g} to {means.max():.3g}. If "
            "they are different quantities, name them in a mapping. If they are a time and a value, give "
            "`time_weighted`=True. If they are a cycle, give them one at a time."
        )
        return [Finding("mixed_quantities", severity, message)]
