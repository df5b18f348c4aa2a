"""From a function's `data` argument to a source."""

import numbers
import os
from typing import Any

from stopwise.core import checks
from stopwise.data.base import Data
from stopwise.data.from_scipy import FromScipy
from stopwise.data.normal import Normal
from stopwise.data.resample import Resample
from stopwise.data.scenarios import Scenarios


def as_data_or_scenarios(data: Any) -> Data:
    """As `as_data`, but a list of sources is one for each of several scenarios."""
    if not isinstance(data, list | tuple) or any(isinstance(source, numbers.Number) for source in data):
        return as_data(data)
    if len(data) < 2:
        raise checks.bad("data", data, "give a source for each of two or more scenarios")
    return Scenarios(tuple(map(as_data, data)))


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
