"""One model's calls, which finish in any order and are handed on in the order of their numbers."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from stopwise.core.errors import ModelError
from stopwise.driving.calls import Caller
from stopwise.driving.outputs import Observations
from stopwise.driving.seeds import runs_of

HOPELESS = 20  # failed calls in a row that are no longer skipped


class ReorderBuffer:
    """Calls below `started` are under way or done, and those below `reached` are done.

    `ready` of their runs are still to be taken. A failure blocks the buffer only when its turn comes, since a
    run beyond the stop must not change the result.
    """

    def __init__(self, caller: Caller, note_skipped: Callable[[int, list[str]], None]) -> None:
        self.caller, self._note_skipped = caller, note_skipped
        self.started = self.reached = self.ready = 0
        self.failure: ModelError | None = None
        self.skipped: ModelError | None = None  # the first
        self.doomed = False  # whether a call has failed that cannot be skipped
        self._finished: dict[int, tuple[int, Observations | ModelError, bool]] = {}
        self._pieces: deque[tuple[int, Observations]] = deque()
        self._streak = 0

    def finish(self, call: int, end: int, found: Observations | ModelError, *, fatal: bool = False) -> None:
        """Calls from `call` up to `end` are done. With `fatal`, a failure is not one to skip."""
        fatal = isinstance(found, ModelError) and (fatal or not self.caller.skip_failed)
        self.doomed |= fatal
        self._finished[call] = end, found, fatal

    def advance(self, check: Callable[[Observations], None]) -> None:
        while self.failure is None and self.reached in self._finished:
            end, found, fatal = self._finished.pop(call := self.reached)
            if isinstance(found, ModelError):
                self._streak += 1
                if self._streak == HOPELESS:
                    found = self.caller.error(
                        f"{found.args[0]}; {HOPELESS} in a row are too many to skip", call
                    )
                if fatal or self._streak == HOPELESS:
                    self.failure, self.doomed = found, True
                    return
                self.skipped, found = self.skipped or found, {}
            else:
                try:
                    check(found)
                except ValueError as error:
                    self.failure, self.doomed = self.caller.error(str(error), call), True
                    return
                # Recorded only once the model works again: an outage must not cost its runs for good.
                for failed in range(call - self._streak, call):
                    self._note_skipped(failed, list(found))
                self._streak = 0
            vectorized = self.caller.model.vectorized
            count = runs_of(end, vectorized).start - runs_of(call, vectorized).start
            self._pieces.append((count, found))
            self.reached, self.ready = end, self.ready + count

    def take(self, count: int, names: Sequence[str]) -> Observations:
        """The next runs, with NaN for those that were skipped."""
        self.ready -= count
        parts = []
        while count:
            size, found = self._pieces.popleft()
            if size > count:
                self._pieces.appendleft((size - count, {name: each[count:] for name, each in found.items()}))
                size = count
            parts.append([found[name][:size] if found else np.full(size, np.nan) for name in names])
            count -= size
        columns = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return dict(zip(names, columns, strict=True))
