"""What a study asks of its record: to recall runs, and to keep new ones."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

import numpy as np

from stopwise.core import checks, text
from stopwise.core.arrays import Array
from stopwise.core.errors import warn
from stopwise.core.moments import BLOCK
from stopwise.driving.outputs import Observations
from stopwise.driving.record import parse
from stopwise.driving.record import rows as form
from stopwise.driving.record.audit import audit
from stopwise.driving.record.journal import Journal
from stopwise.driving.seeds import calls_of, runs_of, seed_of
from stopwise.reading.formats.record import VERSION


class Record:
    """Opened, locked and read when made; changed only from `begin` on.

    `models` maps each scenario, or None alone, to its model's identity. `root` is None, and `names` empty,
    until the record holds a run. A run that failed and was skipped has NaN for its values.
    """

    def __init__(
        self, path: str | os.PathLike[str], models: Mapping[str | None, str], vectorized: bool
    ) -> None:
        self.path, self._vectorized = Path(path), vectorized
        self.root: int | None = None
        self.names: list[str] = []
        self._labels, self._scenarios = list(models), None not in models
        self._models = [form.identity(model, scenario) for scenario, model in models.items()]
        # For each model: the runs of earlier studies, how many are missing before each, and their values.
        self._held = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0)))] * len(models)
        self._plain, self._in_order, self._last, self._furthest = True, True, (-1, 0), -1
        try:
            self._journal = Journal(self.path)
        except BlockingIOError:
            raise self._refusal("another study is writing to it; wait, or give another path") from None
        except OSError as error:
            raise self._refusal(f"cannot be written ({error.strerror}); give another path") from None
        try:
            self._found = self._read()
        except BaseException:
            self._journal.close()
            raise

    def _refusal(self, reason: str) -> ValueError:
        return checks.bad("record", str(self.path), reason)

    def _read(self) -> tuple[parse.Contents, Array, str] | None:
        """The file's rows, the model of each, and what is wrong with those that have none."""
        try:
            if (contents := parse.read(self.path, self._scenarios)) is None:
                return None
            root, model, damage = audit(contents, self._models, self._vectorized)
        except ValueError as error:
            raise self._refusal(str(error)) from None
        self.root, self.names = root, contents.names
        return contents, model, damage

    def begin(self, root: int, *, repair: bool, keep_skipped: bool) -> None:
        """Drop the rows that are to be made again: damaged ones with `repair`, and those once skipped."""
        self.root, found, self._found = root, self._found, None
        if found is None:
            return
        contents, model, damage = found
        rows, self._plain, self._journal.length = (
            contents.rows,
            contents.whole is not None,
            contents.whole or 0,
        )
        if damage and not repair:
            raise self._refusal(f"{damage}. Undo the edit, or give `repair`=True to make those runs again")
        kept = (model >= 0) & (keep_skipped | (rows.check != form.SKIPPED) | (model >= len(self._models)))
        with self._explained():
            if damage:
                copy = text.verbatim(self._journal.back_up().name)
                warn(f"in the record, {damage}. Those runs are made again; the old file is kept as {copy}")
            if not kept.all():
                self._replace(contents, model, kept)
                self.names = self.names if kept.any() else []
        rows.values[rows.check == form.SKIPPED] = np.nan
        for index in range(len(self._models)):
            own = np.flatnonzero(kept & (model == index))
            own = own[np.argsort(rows.run[own], kind="stable")]
            self._held[index] = rows.run[own], rows.run[own] - np.arange(len(own)), rows.values[own]
        if kept.any():
            order = self._order(rows.run[kept], model[kept])
            self._in_order = not kept.all() or bool((np.diff(order) > 0).all())
            last = np.flatnonzero(kept)[order[-1]]
            self._last = int(calls_of(rows.run[last], self._vectorized)), int(model[last])

    def _order(self, runs: Array, model: Array) -> Array:
        """That in which one worker writes."""
        return np.lexsort((runs, model, calls_of(runs, self._vectorized)))

    def recall(self, model: int, call: int) -> tuple[int, Observations] | None:
        """What earlier studies recorded from this call on: the call that comes after, and the values."""
        (runs, missing, values), wanted = self._held[model], runs_of(call, self._vectorized)
        if (
            not len(runs)
            or wanted.start > runs[-1]
            or runs[at := runs.searchsorted(wanted.start)] != wanted.start
        ):
            return None
        count = min(
            int(missing.searchsorted(missing[at], "right") - at), len(wanted) if self._vectorized else BLOCK
        )
        if count < len(wanted):
            return None
        return call + count // len(wanted), dict(zip(self.names, values[at : at + count].T, strict=True))

    def write(self, model: int, call: int, found: Observations) -> None:
        """Append the runs of one call."""
        assert self.root is not None
        made, seed, names = (
            runs_of(call, self._vectorized),
            seed_of(self.root, call),
            self.names or list(found),
        )
        kind = form.Kind(f"v{VERSION}-{self.root}-{self._models[model]}", self._labels[model])
        runs, values = np.arange(made.start, made.stop), np.array([found[name] for name in names]).T
        if self._vectorized:  # the block may have been cut short by a crash
            new = ~np.isin(runs, self._held[model][0])
            runs, values = runs[new], values[new]
        marks = form.checks_of(runs, values, names, kind.stamp)
        marks[np.isnan(values.sum(axis=1))] = form.SKIPPED
        rows = zip(runs.tolist(), marks.tolist(), values.tolist(), strict=True)
        lines = "".join([form.line(run, seed, kind, mark, row) for run, mark, row in rows])
        with self._explained():
            if not self._plain and (again := self._read()):
                self._replace(*again[:2], again[1] >= 0)
            self._journal.append(
                lines if self._journal.length else form.header(names, self._scenarios) + lines
            )
        self._in_order &= (call, model) >= self._last
        self.names, self._last, self._furthest = (
            names,
            max(self._last, (call, model)),
            max(self._furthest, call),
        )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cure = "close it in other programs" if isinstance(error, PermissionError) else "make room"
            advice = f"the earlier runs are safe; {cure} and run the same command again"
            raise OSError(error.errno, f"cannot write to {self.path} ({error.strerror}): {advice}") from None

    def _replace(self, contents: parse.Contents, model: Array, kept: Array) -> None:
        """Write these rows afresh, in order and as plain CSV."""
        order = np.flatnonzero(kept)[self._order(contents.rows.run[kept], model[kept])]
        labels = dict(zip(self._models, self._labels, strict=True))
        kinds = [
            each._replace(label=labels.get(each.stamp.split("-")[-1], each.label)) for each in contents.kinds
        ]

        def parts() -> Iterator[str]:
            yield form.header(contents.names, self._scenarios) * bool(len(order))
            for start in range(0, len(order), BLOCK):
                _, *columns = contents.rows.select(order[start : start + BLOCK])
                for run, seed, kind, mark, row in zip(*(column.tolist() for column in columns), strict=True):
                    yield form.line(run, seed, kinds[kind], mark, row)

        self._journal.replace(parts())
        self._plain = self._in_order = True

    def tidy(self, calls: float) -> None:
        """Leave the file as one worker would have: in order, and without this study's runs beyond `calls`."""
        if not self._plain or (self._in_order and self._furthest < calls):
            return
        with contextlib.suppress(OSError, ValueError):  # if this fails the record is untidy, and still whole
            if (found := self._read()) and not found[2]:
                contents, model, _ = found
                runs = contents.rows.run
                kept = (calls_of(runs, self._vectorized) < calls) | (model >= len(self._models))
                for index, (earlier, _, _) in enumerate(self._held):
                    kept |= (model == index) & np.isin(runs, earlier)
                self._replace(contents, model, kept)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._journal.close()
