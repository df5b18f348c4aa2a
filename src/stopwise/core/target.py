"""The precision that a study aims at."""

from dataclasses import dataclass

import numpy as np

from stopwise.core import text
from stopwise.core.arrays import Numeric


@dataclass(frozen=True)
class Target:
    """The half-width that a rule aims at.

    Parameters
    ----------
    size : float
        δ in the data's units, or the fraction γ of the estimate.
    relative : bool
        Whether it is a fraction.
    """

    size: float
    relative: bool = False

    @staticmethod
    def of(half_width: float | None, relative: float | None) -> "Target | None":
        """From the two arguments that state a target, once they are checked."""
        return Target(relative, True) if relative else Target(half_width) if half_width else None

    @property
    def argument(self) -> str:
        return "relative" if self.relative else "half_width"

    def at(self, estimate: Numeric) -> Numeric:
        """The half-width, in the data's units."""
        return self.size * np.abs(estimate) if self.relative else self.size

    def _describe(self, estimated: str) -> str:
        return f"{text.level(self.size)} of the {estimated}" if self.relative else f"{self.size:g}"

    def __str__(self) -> str:
        return self._describe("mean")
