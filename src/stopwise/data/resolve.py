"""From a function's `data` argument to a source."""

import os
from typing import Any

from stopwise.core import checks
from stopwise.data.base import Data
from stopwise.data.from_scipy import FromScipy
from stopwise.data.normal import Normal
from stopwise.data.resample import Resample


def as_data(data: Any) -> Data:
    """None means `Normal()`, a SciPy distribution is wrapped, and the runs in a file are resampled."""
    if data is None:
        return Normal()
    if isinstance(data, Data):
        return data
    if isinstance(data, str | os.PathLike):
        from stopwise.reading.read import read_pilot

        return Resample(read_pilot(data))
    if type(data).__module__.startswith("scipy.stats") or hasattr(data, "rvs"):
        return FromScipy(data)
    remedy = "give a source such as Normal(sigma=2), Resample(values) or FromFunction(function, mean)"
    raise checks.bad("data", data, remedy)
