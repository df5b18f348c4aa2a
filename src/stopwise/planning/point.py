"""What a search records about a rule at one value of the unknown."""

import math
from typing import NamedTuple, Self

from stopwise.results.performance import Performance


class Point(NamedTuple):
    value: float  # of the unknown: σ, σ/|μ| or p
    ideal_samples: float  # n*
    coverage: float
    expected_samples: float = math.nan
    error: float = 0.0  # the numerical error of an exact coverage
    se: float = 0.0  # the standard error of a simulated coverage
    expected_samples_se: float = 0.0

    @classmethod
    def of(cls, value: float, ideal_samples: float, result: Performance, field: str) -> Self:
        """`field` names the coverage of `result` that is wanted: the target interval's or the sample's."""
        return cls(
            value,
            ideal_samples,
            coverage=getattr(result, field),
            expected_samples=result.expected_samples,
            error=getattr(result, "error_estimate", 0.0),
            se=getattr(result, f"{field}_se", 0.0),
            expected_samples_se=getattr(result, "expected_samples_se", 0.0),
        )
