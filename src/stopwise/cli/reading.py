"""The options for reading a file, and a file given as data."""

from typing import Any

from stopwise.cli.options import Option, option, text_option
from stopwise.data.resample import Resample


def reading_options() -> list[Option]:
    section = "Reading the file"
    return [
        option(
            "across", "Runs lie across the columns, a metric in each row; or --no-across.", section, flag=True
        ),
        text_option("per_run", "Make one value of the many rows of each run.", section, "mean|last|sum"),
        text_option("run_column", "The column that numbers the runs, if its name does not tell.", section),
        text_option(
            "where",
            "Keep the rows where a column has this value; may be repeated.",
            section,
            "NAME=VALUE",
            multiple=True,
        ),
        option("pool", "Merge the scenarios, except for those of --by.", section, flag=True),
        option("header", "The line that has the names; 0 for none.", section, "N"),
        option("footer", "Rows to drop at the end; 0 to keep all.", section, "N"),
        text_option("delimiter", "One character, or tab or space.", section, "C"),
        text_option("decimal", "The decimal mark: . or ,", section, "C"),
        text_option("encoding", "Such as cp1252 or shift_jis.", section),
        text_option("sheet", "The sheet of a workbook, or the table in a JSON file or a log.", section),
    ]


def resample(path: str, options: dict[str, Any]) -> Resample:
    """`options` may hold `column` and the reading options."""
    from stopwise.reading.read import read_pilot

    return Resample(read_pilot(path, **options))
