"""The work on one answer. It runs in threads, a piece at a time, and can be cancelled."""

import contextlib
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import stopwise as sw
from stopwise.app import controls, uploads
from stopwise.app.pieces import Piece
from stopwise.app.view import View

_job_warnings: ContextVar[list[str] | None] = ContextVar("job_warnings", default=None)


@contextlib.contextmanager
def routing_warnings() -> Iterator[None]:
    """Send each of the library's warnings to the job that caused it.

    `warnings.catch_warnings` cannot do this by itself, since its state is shared by all threads.
    """
    with warnings.catch_warnings():
        show_as_usual = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            job_warnings = _job_warnings.get()
            if issubclass(category, sw.StopwiseWarning) and job_warnings is not None:
                job_warnings.append(str(message))
            else:
                show_as_usual(message, category, *rest, **more)

        warnings.simplefilter("always", sw.StopwiseWarning)
        warnings.showwarning = route
        yield


class _CancelledError(Exception):
    """Raised from the progress callback, to end work that is no longer wanted."""


class Job:
    """Once `step` has returned None, `refusal` has the reason if it ended early."""

    def __init__(self, view: View, texts: Mapping[str, object], files: Any = None) -> None:
        self.fraction: float | None = None
        self.warnings: list[str] = []
        self.refusal = ""
        self.wanted = True
        self._pieces = self._answer(view, texts, files)

    def _answer(self, view: View, texts: Mapping[str, object], files: Any) -> Iterator[Piece]:
        arguments = controls.arguments(view.controls, texts)
        applicable = controls.applicable(view.controls, texts)
        takes_files = any(isinstance(control, controls.Files) for control in applicable)
        opened = uploads.opened(files) if files and takes_files else []
        yield from view.answer(arguments, opened, self._progress)

    def _progress(self, done: float, total: float) -> None:
        if not self.wanted:
            raise _CancelledError
        self.fraction = min(done / total, 1) if total else None

    def step(self) -> Piece | None:
        """Work out the next piece. Returns None when there are no more."""
        self.fraction = None
        token = _job_warnings.set(self.warnings)
        try:
            return next(self._pieces, None)
        except _CancelledError:
            pass
        except ValueError as error:
            self.refusal = str(error)
        except MemoryError:
            self.refusal = "out of memory: try a smaller problem"
        except Exception as error:
            logging.getLogger(__name__).exception("the page could not answer")
            self.refusal = f"unexpected {type(error).__name__}: {error} (the terminal has the details)"
        finally:
            _job_warnings.reset(token)
        return None
