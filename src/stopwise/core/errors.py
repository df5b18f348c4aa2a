"""The errors and the warning that stopwise adds to Python's own."""

import warnings
from pathlib import Path
from types import CodeType
from typing import Any

PACKAGE = str(Path(__file__).parents[1])


class NoExactMethodError(ValueError):
    """This rule and this data have no exact solution here; `simulate` can estimate it."""


class UnknownArgumentError(ValueError, TypeError):
    """A call names an argument that does not exist. It is bad input, and also Python's own error for that."""


class ModelError(RuntimeError):
    """A run of the user's model failed, or gave something other than finite numbers.

    Parameters
    ----------
    message : str
        What went wrong.
    run, seed : int
        The run's number and its seed, which are attributes too.
    result : RunResult, optional
        If one long run failed, what its earlier values gave. It is an attribute too, and is otherwise None.
    """

    def __init__(self, message: str, run: int, seed: int, result: Any = None) -> None:
        super().__init__(message, run, seed)
        self.run = run
        self.seed = seed
        self.result = result

    def __str__(self) -> str:
        return f"run {self.run} (seed {self.seed}) {self.args[0]}"


class StopwiseWarning(UserWarning):
    """A result is less accurate, or means less, than the caller may assume."""


def _is_inside_the_package(code: CodeType) -> bool:
    """The constructor that Python generates for a dataclass, such as a rule, has no file."""
    generated = (code.co_filename, code.co_name) == ("<string>", "__init__")
    return generated or code.co_filename.startswith(PACKAGE)


def warn(message: str) -> None:
    """Warn at the first line outside this package, which is the caller's."""
    import inspect

    frame, level = inspect.currentframe(), 1
    while frame is not None and _is_inside_the_package(frame.f_code):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StopwiseWarning, stacklevel=level)
