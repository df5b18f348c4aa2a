"""A study's record, from which it recalls earlier runs and to which it adds new ones."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from stopwise.core import checks, text
from stopwise.core.arrays import Array
from stopwise.core.errors import warn
from stopwise.core.moments import BLOCK
from stopwise.driving.outputs import Observations
from stopwise.driving.record import parse
from stopwise.driving.record.audit import Audit, audit
from stopwise.driving.record.journal import Journal, OverwrittenError
from stopwise.driving.record.rows import SKIPPED, Kind, Rows, checks_of, header, identity, line
from stopwise.driving.seeds import calls_of, runs_of, seed_of
from stopwise.reading.formats.record import VERSION


class _EarlierRuns(NamedTuple):
    """The runs of one model that earlier studies recorded, in order.

    `missing_before` counts the absent runs below each one, so it is constant over consecutive runs.
    """

    runs: Array
    missing_before: Array
    values: Array


class Record:
    """Creating one opens, locks and reads the file. Nothing in it changes until `begin` is called.

    `models` maps each scenario, or None if there are none, to its model's identity. `root` is the study's
    seed, and `names` are the metrics; they are None and empty until the record holds a run. A run that
    failed and was skipped has NaN for its values.
    """

    def __init__(
        self, path: str | os.PathLike[str], models: Mapping[str | None, str], vectorized: bool
    ) -> None:
        self.path = Path(path)
        self.root: int | None = None
        self.names: list[str] = []
        self._vectorized = vectorized
        self._labels = list(models)
        self._has_scenarios = None not in models
        self._models = [identity(model, scenario) for scenario, model in models.items()]
        no_runs = _EarlierRuns(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0)))
        self._earlier = [no_runs] * len(models)
        self._appendable = True  # False while the file is in a spreadsheet's dialect
        self._in_order = True
        self._last_in_order = (-1, 0)  # the greatest pair of call and model in the file
        self._highest_new_call = [-1] * len(models)
        try:
            self._journal = Journal(self.path)
        except BlockingIOError:
            raise self._refusal("another study is writing to it; wait, or give another path") from None
        except OSError as error:
            raise self._refusal(f"cannot be written ({error.strerror}); give another path") from None
        try:
            self._first_reading = self._read()
        except BaseException:
            self._journal.close()
            raise

    def _refusal(self, reason: str) -> ValueError:
        return checks.bad("record", str(self.path), reason)

    def _read(self) -> tuple[parse.Contents, Audit] | None:
        """The file's contents and their audit, or None if it holds no run."""
        self._journal.restore_if_changed()
        try:
            contents = parse.read(self._journal.path, self._has_scenarios)
            if contents is None:
                return None
            audited = audit(contents, self._models, self._vectorized)
        except ValueError as error:
            raise self._refusal(str(error)) from None
        self.root = audited.root
        self.names = contents.names
        return contents, audited

    def begin(self, root: int, *, repair: bool, keep_skipped: bool) -> None:
        """Start the study with this seed, and drop the rows whose runs are to be made again.

        Those are the damaged rows, which need `repair`, and the skipped runs unless `keep_skipped` is set.
        """
        self.root = root
        if self._first_reading is None:
            return
        contents, (_, model, damage) = self._first_reading
        self._first_reading = None  # a long record takes much memory
        rows = contents.rows
        self._appendable = contents.append_at is not None
        self._journal.length = contents.append_at or 0
        if damage and not repair:
            raise self._refusal(f"{damage}. Undo the edit, or give `repair`=True to make those runs again")
        kept = (model >= 0) & (keep_skipped | (rows.check != SKIPPED) | self._of_other_scenarios(model))
        with self._explaining_write_errors():
            if damage:
                copy = text.verbatim(self._journal.back_up().name)
                warn(f"in the record, {damage}. Those runs are made again; the old file is kept as {copy}")
            if not kept.all():
                self._rewrite(contents, model, kept)
        if not kept.any():
            self.names = []
        self._remember(rows, model, kept)

    def _of_other_scenarios(self, model: Array) -> Array:
        """Which rows are of scenarios that this study leaves out. They are never dropped."""
        return model >= len(self._models)

    def _remember(self, rows: Rows, model: Array, kept: Array) -> None:
        """Hold the kept rows ready for `recall`, and note whether the file has them in order."""
        rows.values[rows.check == SKIPPED] = np.nan
        for index in range(len(self._models)):
            own = np.flatnonzero(kept & (model == index))
            own = own[np.argsort(rows.run[own], kind="stable")]
            runs = rows.run[own]
            self._earlier[index] = _EarlierRuns(runs, runs - np.arange(len(runs)), rows.values[own])
        if kept.any():
            order = self._serial_order(rows.run[kept], model[kept])
            was_rewritten = not kept.all()
            self._in_order = was_rewritten or bool((np.diff(order) > 0).all())
            last = np.flatnonzero(kept)[order[-1]]
            self._last_in_order = int(calls_of(rows.run[last], self._vectorized)), int(model[last])

    def _serial_order(self, runs: Array, model: Array) -> Array:
        """The order in which a single worker writes rows: by call, then by model, then by run."""
        return np.lexsort((runs, model, calls_of(runs, self._vectorized)))

    def recall(self, model: int, call: int) -> tuple[int, Observations] | None:
        """Consecutive runs that earlier studies recorded, from this call on; None if it was not finished.

        The result is the number of the first call that they do not cover, and their values.
        """
        runs, missing_before, values = self._earlier[model]
        wanted = runs_of(call, self._vectorized)
        if not len(runs) or wanted.start > runs[-1]:
            return None
        start = runs.searchsorted(wanted.start)
        if runs[start] != wanted.start:
            return None
        consecutive = int(missing_before.searchsorted(missing_before[start], "right") - start)
        count = min(consecutive, len(wanted) if self._vectorized else BLOCK)
        if count < len(wanted):
            return None
        next_call = call + count // len(wanted)
        return next_call, dict(zip(self.names, values[start : start + count].T, strict=True))

    def write(self, model: int, call: int, observed: Observations) -> None:
        """Append the runs of one call."""
        names = self.names or list(observed)
        lines = self._lines(model, call, observed, names)
        with self._explaining_write_errors():
            if not self._appendable and (reading := self._read()):
                contents, audited = reading
                self._rewrite(contents, audited.model, kept=audited.model >= 0)
            if not self._journal.length:
                lines = header(names, self._has_scenarios) + lines
            self._journal.append(lines)
        self.names = names
        self._in_order &= (call, model) >= self._last_in_order
        self._last_in_order = max(self._last_in_order, (call, model))
        self._highest_new_call[model] = max(self._highest_new_call[model], call)

    def _lines(self, model: int, call: int, observed: Observations, names: list[str]) -> str:
        assert self.root is not None
        kind = Kind(f"v{VERSION}-{self.root}-{self._models[model]}", self._labels[model])
        seed = seed_of(self.root, call)
        block = runs_of(call, self._vectorized)
        runs = np.arange(block.start, block.stop)
        values = np.array([observed[name] for name in names]).T
        if self._vectorized:  # a crash may have left part of this block in the file
            new = ~np.isin(runs, self._earlier[model].runs)
            runs, values = runs[new], values[new]
        row_checks = checks_of(runs, values, names, kind.stamp)
        row_checks[np.isnan(values.sum(axis=1))] = SKIPPED
        rows = zip(runs.tolist(), row_checks.tolist(), values.tolist(), strict=True)
        return "".join([line(run, seed, kind, check, row) for run, check, row in rows])

    @contextlib.contextmanager
    def _explaining_write_errors(self) -> Iterator[None]:
        try:
            yield
        except OverwrittenError:
            raise
        except OSError as error:
            cure = "close it in other programs" if isinstance(error, PermissionError) else "make room"
            advice = f"the earlier runs are safe; {cure} and run the same command again"
            raise OSError(error.errno, f"cannot write to {self.path} ({error.strerror}): {advice}") from None

    def _rewrite(self, contents: parse.Contents, model: Array, kept: Array) -> None:
        """Replace the file by the kept rows, in order and as plain CSV."""
        order = np.flatnonzero(kept)[self._serial_order(contents.rows.run[kept], model[kept])]
        # A spreadsheet may have reformatted the scenarios' names, so the study's own are written.
        labels = dict(zip(self._models, self._labels, strict=True))
        kinds = [Kind(stamp, labels.get(stamp.split("-")[-1], label)) for stamp, label in contents.kinds]

        def lines() -> Iterator[str]:
            if len(order):
                yield header(contents.names, self._has_scenarios)
            for start in range(0, len(order), BLOCK):
                _, *columns = contents.rows.select(order[start : start + BLOCK])
                for run, seed, kind, check, row in zip(*(column.tolist() for column in columns), strict=True):
                    yield line(run, seed, kinds[kind], check, row)

        self._journal.replace(map(str.encode, lines()))
        self._appendable = True
        self._in_order = True

    def tidy(self, calls: Sequence[float]) -> None:
        """Leave the file in order, and without this study's runs beyond the `calls` of each model."""
        has_spare_runs = any(
            highest >= used for highest, used in zip(self._highest_new_call, calls, strict=True)
        )
        if not self._appendable or (self._in_order and not has_spare_runs):
            return
        with contextlib.suppress(OSError, ValueError):  # if this fails the record is untidy, but still whole
            reading = self._read()
            if reading is None:
                return
            contents, (_, model, damage) = reading
            if damage:
                return
            runs = contents.rows.run
            call, kept = calls_of(runs, self._vectorized), self._of_other_scenarios(model)
            for index, earlier in enumerate(self._earlier):
                kept |= (model == index) & ((call < calls[index]) | np.isin(runs, earlier.runs))
            self._rewrite(contents, model, kept)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._journal.close()
