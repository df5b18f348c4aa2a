"""The sequential rule with a guard against a sample variance that is small by chance."""

from dataclasses import dataclass

from stopwise.core.arrays import Numeric
from stopwise.rules.sequential import Sequential


@dataclass(frozen=True, kw_only=True, repr=False)
class ChowRobbins(Sequential):
    """`Sequential` with 1/k added to the sample variance (Chow and Robbins, 1965).

    The term is in the data's squared units, so this rule, unlike the others, depends on the units.
    """

    name = "chow-robbins"

    def added_variance(self, n: Numeric) -> Numeric:
        return 1 / n
