"""What every format is read into, and the options that settle what a file leaves open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.option import COUNT
from stopwise.core.option_groups import READING

NO_DATA = "there are no values: give a table with at least two runs"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The values of the options in `READING`. Each is found from the file when None."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    footer: int | None = None
    sheet: str | None = None
    across: bool | None = None
    pool: bool = False
    per_run: str | None = None
    run_column: str | None = None
    where: Mapping[str, object] | str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name, option in READING.items():
            value = getattr(self, name)
            if value is not None and option.kind.choices:
                checks.choice(name, value, option.kind.choices)
            elif value is not None and option.kind == COUNT:
                object.__setattr__(self, name, checks.count(name, value, 0))


@dataclass(frozen=True, kw_only=True)
class RunOptions(ReadOptions):
    """With those options of `analyze` that also bear on how rows make runs."""

    time_weighted: bool | None = None
    time_column: str | None = None
    warm_up_time: float | None = None
    chains: str | int | None = None  # a column, their number, or True if they are to be found
    in_batches: bool = False  # whether the user takes the rows for steps of one run, whatever they look like


@dataclass(frozen=True)
class Roles:
    """What a tool's format says of its columns, so that nothing is guessed. The others are metrics."""

    meaning: str  # completes "A run is ..."
    scenarios: Sequence[str] = ()
    run: str = ""  # without one, each row is a run
    key: str = ""  # pairs the runs of different scenarios
    step: str = ""
    per_run: str | None = None
    ignored: Sequence[str] = ()
    more_runs: str = "make more runs"
    files_differ: bool = True  # False if `scenarios` has all that can differ between two files


@dataclass
class Sheet:
    """Columns of cells. A column is an array of floats, or of objects if some cells are not numbers."""

    names: list[str] | None
    columns: list[Array]
    first_line: int = 1
    decimal: str = "."
    unit: str = "line"  # what `first_line` counts
    by_hand: bool = True  # a text file or a workbook, to which a person may have added remarks
    notes: list[str] = field(default_factory=list)
    gaps: Sequence[int] = ()  # the rows on which nothing is written, not even NA
    left_out: list[int] = field(default_factory=list)
    spelling: Callable[[int], Array] | None = None  # a column as it was written, where parsing lost that
    roles: Roles | None = None
    failed_runs: int = 0  # that the file itself marks as failed, whether they are left out or kept

    def note_titles(self, count: int) -> None:
        if count > 0:
            self.notes.append(f"Skipped {count} {self.unit}(s) of titles or units above the data.")

    def note_footer(self, count: int | None) -> None:
        if count:
            self.notes.append(f"Skipped {count:,} footer row(s).")

    def leave_out(self, rows: Array, what: str) -> None:
        if len(rows):
            self.notes.append(f"Skipped {len(rows):,} {what}, from {self.place(rows[0])}.")
            self.left_out += rows.tolist()

    def place(self, row: int) -> str:
        return f"{self.unit} {self.first_line + row}"
