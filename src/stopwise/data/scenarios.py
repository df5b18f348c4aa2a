"""Several sources side by side, for a rule that chooses among them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.core.arrays import Array
from stopwise.data.base import Data, Stream


@dataclass(frozen=True, repr=False)
class Scenarios(Data):
    """An independent source for each scenario."""

    sources: tuple[Data, ...]

    @property
    def means(self) -> Array:
        return np.array([source.mean for source in self.sources])

    def stream(self, rng: np.random.Generator, count: int) -> Stream:
        """Row r × k + i of the stream is scenario i of replication r, where k is the number of scenarios."""
        streams = [source.stream(rng, count) for source in self.sources]

        def draw(rows: Array, length: int) -> Array:
            replication, scenario = np.divmod(rows, len(streams))
            values = np.empty((len(rows), length))
            for index in np.unique(scenario).tolist():
                own = np.flatnonzero(scenario == index)
                values[own] = streams[index](replication[own], length)
            return values

        return draw

    def caveats(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(caveat for source in self.sources for caveat in source.caveats()))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "Scenarios", "sources": [source.to_dict() for source in self.sources]}

    def describe(self, omit: Collection[str] = ()) -> str:
        return f"[{', '.join(map(repr, self.sources))}]"
