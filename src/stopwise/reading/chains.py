"""Several chains of one process: in an array, in a column of chain numbers, or a file each.

The user has said that the runs are chains, so the layout is not guessed as for other tables. A guess could
take a variable that is stuck in each chain for a parameter, and so judge each chain by itself.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.reading import names
from stopwise.reading.column import Column, count, is_fixed, split
from stopwise.reading.load import is_file
from stopwise.reading.sheet import Roles, RunOptions
from stopwise.reading.table import Table, listed

CHAIN = "chain"  # the column that an array gets
SHAPES = (
    "an array of chains by draws, a file for each chain, the name of the column that numbers them, or "
    "`across`=True if each column is a chain"
)


def with_chain_column(source: Any, options: RunOptions) -> Any:
    """Arrays of chains by draws as one table, with a row for each draw. Any other source stays as it is.

    A mapping may name several such arrays. Further axes of an array are the parts of a vector or a matrix.
    """
    if isinstance(options.chains, str) or is_file(source) or hasattr(source, "columns"):
        return source
    named = _by_name(source)
    arrays = {str(name): _chains_in(values, options.chains) for name, values in named.items()}
    if not arrays or not all(arrays.values()):
        return source
    lengths = {tuple(map(len, chains)) for chains in arrays.values()}
    if len(lengths) > 1:
        raise ValueError("the arrays in `source` differ in their chains or draws: analyze them one at a time")
    (draws,) = lengths
    columns: dict[str, Array] = {CHAIN: np.repeat(np.arange(len(draws)), draws)}
    for name, chains in arrays.items():
        values = np.concatenate(chains)
        for index in np.ndindex(values.shape[1:]):
            columns[f"{name}{list(index)}" if index else name] = values[:, *index]
    return columns


def _by_name(source: Any) -> Mapping[Any, Any]:
    """The chains of each variable. A list may also have a mapping or a data frame for each chain."""
    if isinstance(source, Mapping):
        return source
    if isinstance(source, list | tuple) and source and all(hasattr(each, "keys") for each in source):
        tables = [dict(each.items()) for each in source if not hasattr(each, "to_frame")]  # not a Series
        if tables and all(each.keys() == tables[0].keys() for each in tables):
            return {name: [each[name] for each in tables] for name in tables[0] if name != CHAIN}
    return {"value": source}


def _chains_in(values: Any, chains: int | None) -> list[Array]:
    """The draws of each chain; nothing if `values` are not chains of numbers."""
    if isinstance(values, list | tuple) and all(np.ndim(each) > 0 for each in values):
        rows = [np.asarray(each) for each in values]  # These may differ in length.
    elif getattr(values, "ndim", 0) > 1:
        array = np.asarray(values)
        is_draws_by_chains = chains is not True and array.shape[1] == chains and array.shape[0] != chains
        rows = list(array.swapaxes(0, 1) if is_draws_by_chains else array)
    else:
        return []
    if not rows or any(each.dtype.kind not in "biuf" for each in rows):
        return []
    if chains is True and len(rows) > len(rows[0]):
        raise ValueError(
            f"`source` would be {len(rows):,} chains of only {len(rows[0]):,} draws: give an array with a "
            "row for each chain, or the number of chains as `chains`"
        )
    return rows


def with_chain_roles(table: Table, wanted: list[str], by: list[str], options: RunOptions) -> Table:
    """The table, with the part that each of its columns plays."""
    if table.across:  # Each chain is a column.
        return table
    chain = _chain_column(table, options.chains)
    # Files are scenarios only if each has chains of its own.
    files = None if table.files is None or is_fixed(table.files.by_label, chain.by_value) else table.files
    others = [
        each
        for each in table.columns
        if each not in (chain, table.files) and each.name != options.time_column
    ]
    counter = _counter_among(others)

    scenarios = table.named("by", by) or [each for each in others if names.SCENARIO.fullmatch(each.name)]
    chains = _chains_within(chain, [*scenarios, files])
    if counter and _repeats(counter, chains):
        scenarios += _labels_of_rows(counter, chains, others)
    chains = _chains_within(chain, [*scenarios, files])
    ignored = [
        each.name
        for each in others
        if each not in scenarios and (each is counter or _is_bookkeeping(each, chains))
    ]
    table.notes += _notes(table, [] if wanted else ignored)
    step = counter.name if counter else ""
    roles = Roles("one chain", [each.name for each in scenarios], chain.name, step=step, ignored=ignored)
    return replace(table, roles=roles, files=files)


def _counter_among(columns: list[Column]) -> Column | None:
    """The column that numbers the draws. A variable may have such a name too, so its values must fit."""
    for column in columns:
        if names.DRAW.fullmatch(column.name) and column.codes is None:
            steps = np.diff(np.unique(column.values[column.is_number]))
            if len(steps) and steps[0] % 1 == 0 and (steps == steps[0]).all():
                return column
    return None


def _chains_within(chain: Column, scenarios: list[Column | None]) -> Array:
    """The classes of rows that are of one chain in one scenario."""
    return split(chain.by_value, *(each.by_label for each in scenarios if each))


def _labels_of_rows(counter: Column, chains: Array, columns: list[Column]) -> list[Column]:
    """The text that tells apart the rows of one draw, as where each variable has a row of its own."""
    labels = [each for each in columns if each.mostly_text and not is_fixed(each.by_label, chains)]
    if _repeats(counter, split(chains, *(each.by_label for each in labels))):
        raise ValueError(
            f"{counter.name} comes again within a chain: give the column that tells those rows apart as "
            f"`by`, from {listed([each.name for each in columns if each is not counter])}"
        )
    return labels


def _chain_column(table: Table, given: str | int | None) -> Column:
    if isinstance(given, str):
        return table.named("chains", [given])[0]
    numbered = [
        each for kind in (names.CHAIN, names.RUN) for each in table.columns if kind.fullmatch(each.name)
    ]
    chain = next((each for each in [*numbered, table.files] if each and each.varies), None)
    if chain is None:
        raise checks.bad("chains", given, f"nothing tells the chains apart; give {SHAPES}")
    return chain


def _repeats(counter: Column, chains: Array) -> bool:
    return count(split(chains, counter.by_value)) < len(chains)


def _is_bookkeeping(column: Column, chains: Array) -> bool:
    """A seed, a counter, or a figure that Stan writes of its own work, whose name ends in two underscores."""
    if column.name.endswith("__") or names.SEED.fullmatch(column.name):
        return True
    steps = np.diff(column.values[chains == 0])
    return bool(len(steps) > 2 and steps[0] > 0 and steps[0] % 1 == 0 and (steps == steps[0]).all())


def _notes(table: Table, ignored: list[str]) -> list[str]:
    notes = [f"Not taken as metrics (counters, or the sampler's own): {listed(ignored)}."] if ignored else []
    for column in table.columns:
        if column.name == "divergent__" and (divergent := np.count_nonzero(column.values > 0)):
            notes.append(
                f"Stan marks {divergent:,} draw(s) as divergent. That can bias all chains alike, which no "
                "check here would show."
            )
    return notes
