"""Results on standard output, and in a plot."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from stopwise.cli.spelling import as_option
from stopwise.core import checks, render_text
from stopwise.core.export import write_csv
from stopwise.core.result import Result

TARGET_NOT_MET = 3
FAILED_ITS_LIMIT = 4


def exit_code(passed: bool | None, all_met: bool) -> int:
    """A failure is final, even if another metric is undecided."""
    if passed is False:
        return FAILED_ITS_LIMIT
    return 0 if all_met else TARGET_NOT_MET


def _check_plot_path(name: str) -> None:
    """Refuse a file that has the wrong suffix or cannot be written. The check leaves no file behind."""
    path = Path(name)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise checks.bad("plot", name, "give a file name that ends in .png, .svg or .pdf")
    try:
        existed = os.path.lexists(path)
        path.open("ab").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise checks.bad("plot", name, f"cannot be written ({error.strerror}); give another path") from None


class Output:
    """Takes `format` and `plot` out of a command's options, and shows a result as they ask.

    Make it before the work starts, so that no work is wasted on a plot that cannot be written.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        self.format = options.pop("format", "table")
        self.plot = options.pop("plot", None)
        if self.plot is not None:
            _check_plot_path(self.plot)

    def show(self, result: Result, **plot_options: Any) -> None:
        try:
            self._print(result)
            sys.stdout.flush()
        finally:  # a reader that closed the pipe may still want the plot
            if self.plot is not None:
                import matplotlib

                matplotlib.use("agg")
                from stopwise.plots.style import save

                save(result.plot(**plot_options), self.plot)  # type: ignore[attr-defined]

    def _print(self, result: Result) -> None:
        if self.format == "json":
            print(json.dumps(result.to_dict(), allow_nan=False))
        elif self.format == "csv":
            write_csv(result.to_rows(), sys.stdout)
        else:
            print(render_text.render(result._report(), as_option))
