"""Reading and analysing ten million values."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Figure, seconds

import stopwise as sw


def measure() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.csv")
        for columns in (1, 10):
            values = rng.normal(10, 2, (10**7 // columns, columns)).round(6)
            pd.DataFrame(values).add_prefix("metric_").to_csv(path, index=False)
            ours = seconds(lambda: sw.analyze(path, relative=0.01), 3)
            yield Figure(
                f"analyze / pandas.read_csv, {columns} column(s)",
                ours / seconds(lambda: pd.read_csv(path), 3),
                at_most=3,
            )
