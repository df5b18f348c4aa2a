"""One model's calls, which finish in any order and are handed on in the order of their numbers."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from stopwise.core.errors import ModelError
from stopwise.driving.calls import Caller
from stopwise.driving.outputs import Observations
from stopwise.driving.seeds import runs_of

# A judgement: when this many calls in a row fail, the model is taken to be broken and the study stops.
MAX_CONSECUTIVE_FAILURES = 20


class ReorderBuffer:
    """Holds finished calls until all earlier ones have finished too.

    Calls below `started` are under way or done, and all those below `reached` are done. `ready` counts their
    runs that have not been taken yet. A failure stops the buffer only when its turn comes, since a run beyond
    the stop must not change the result.
    """

    def __init__(self, caller: Caller, note_skipped: Callable[[int, list[str]], None]) -> None:
        self.caller = caller
        self.started = 0
        self.reached = 0
        self.ready = 0
        self.failure: ModelError | None = None  # the error that stopped the buffer
        self.first_skipped: ModelError | None = None  # the first error that was skipped
        # Whether a call has failed that cannot be skipped, even if its turn has not come.
        self.has_fatal_failure = False
        self._note_skipped = note_skipped
        # The arguments of `finish`, by first call, for the calls whose turn has not come.
        self._finished: dict[int, tuple[int, Observations | ModelError, bool]] = {}
        self._queue: deque[tuple[int, Observations]] = deque()  # counts of runs, and their values if any
        self._consecutive_failures = 0

    def finish(self, call: int, end: int, outcome: Observations | ModelError, *, fatal: bool = False) -> None:
        """Accept the outcome of the calls from `call` up to `end`. A `fatal` failure is never skipped."""
        fatal = isinstance(outcome, ModelError) and (fatal or not self.caller.skip_failed)
        self.has_fatal_failure |= fatal
        self._finished[call] = end, outcome, fatal

    def advance(self, check: Callable[[Observations], None]) -> None:
        """Queue the finished calls whose turn has come. `check` raises `ValueError` to reject one."""
        while self.failure is None and self.reached in self._finished:
            call = self.reached
            end, outcome, fatal = self._finished.pop(call)
            if isinstance(outcome, ModelError):
                self.failure = self._try_to_skip(call, outcome, fatal)
                observed = {}
            else:
                self.failure = self._try_to_accept(call, outcome, check)
                observed = outcome
            if self.failure is not None:
                self.has_fatal_failure = True
                return
            vectorized = self.caller.model.vectorized
            count = runs_of(end, vectorized).start - runs_of(call, vectorized).start
            self._queue.append((count, observed))
            self.reached = end
            self.ready += count

    def _try_to_skip(self, call: int, error: ModelError, fatal: bool) -> ModelError | None:
        """Skip a failed call, or return the error that stops the buffer."""
        self._consecutive_failures += 1
        if self._consecutive_failures == MAX_CONSECUTIVE_FAILURES:
            message = f"{error.args[0]}; {MAX_CONSECUTIVE_FAILURES} in a row are too many to skip"
            return self.caller.error(message, call)
        if fatal:
            return error
        self.first_skipped = self.first_skipped or error
        return None

    def _try_to_accept(
        self, call: int, observed: Observations, check: Callable[[Observations], None]
    ) -> ModelError | None:
        """Accept a call's observations, or return the error that stops the buffer."""
        try:
            check(observed)
        except ValueError as error:
            return self.caller.error(str(error), call)
        # Failed calls are recorded as skipped only once the model works again. If the study ends during an
        # outage, they are therefore made again when it resumes.
        for failed_call in range(call - self._consecutive_failures, call):
            self._note_skipped(failed_call, list(observed))
        self._consecutive_failures = 0
        return None

    def take(self, count: int, names: Sequence[str]) -> Observations:
        """The next runs, with NaN for those that were skipped."""
        self.ready -= count
        parts = []
        while count:
            size, observed = self._queue.popleft()
            if size > count:
                remainder = {name: values[count:] for name, values in observed.items()}
                self._queue.appendleft((size - count, remainder))
                size = count
            parts.append([observed[name][:size] if observed else np.full(size, np.nan) for name in names])
            count -= size
        columns = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return dict(zip(names, columns, strict=True))
