"""The record of a study: how it is recognised, and what its columns mean. `docs/record.md` gives the format.

`stopwise.driving.record`, which writes and resumes records, takes the header, version and dialect from here.
"""

import re
from dataclasses import replace

import numpy as np

from stopwise.reading import cells
from stopwise.reading.decode import guess_encoding
from stopwise.reading.delimited import read_delimited
from stopwise.reading.dialect import SEPARATOR_HINT
from stopwise.reading.sheet import ReadOptions, Roles, Sheet

VERSION = 2  # the format that is written, and the newest that is read
STAMP_COLUMN = "stopwise_record"
HEADER = f"run,seed,{STAMP_COLUMN}"
SKIPPED_MARK = "skippedrun"  # ends the stamp of a run that failed and was skipped
STAMP_VERSION = re.compile(r"v(\d+)-")
# The header as a spreadsheet may save it: below a hint, quoted, padded, and with another delimiter.
SAVED_HEADER = re.compile(
    rf"(?:{SEPARATOR_HINT}[\r\n]+)?"
    rf' *"?run"? *(?P<delimiter>[^\w "]) *"?seed"? *(?P=delimiter) *"?{STAMP_COLUMN}'
)
WHOLE_HEADER = re.compile(rb'(?:[^"\n]+|"[^"]*")*')  # up to the first line end that is not in quotes
OPENING_BYTES = 4096  # ample for the first three names of the header, in any encoding


def find_dialect(data: bytes) -> tuple[str, str] | None:
    """The encoding and the delimiter of a record that starts with these bytes, or None if it is no record.

    Only the header is consulted. Further on, a power cut may have left zero bytes that look like UTF-16, and
    a scenario's name may hold any delimiter. A legacy code page is reported as UTF-8.
    """
    encoding = guess_encoding(data[: len(HEADER)])
    header = SAVED_HEADER.match(data[:OPENING_BYTES].decode(encoding, errors="ignore"))
    return (encoding, header["delimiter"]) if header else None


def with_delimiter(data: bytes, options: ReadOptions) -> ReadOptions:
    """The options, with the delimiter that the header shows if this is a record and the user gave none."""
    if options.delimiter is not None or (dialect := find_dialect(data)) is None:
        return options
    _, delimiter = dialect
    return replace(options, delimiter=delimiter) if delimiter.isascii() else options


def with_header_on_one_line(data: bytes) -> bytes:
    """If this is a record, line breaks in its metrics' names become spaces. Rows keep their line numbers."""
    if not data.startswith(HEADER.encode()) or not (header := WHOLE_HEADER.match(data)):
        return data
    breaks = header[0].count(b"\n")
    return header[0].replace(b"\n", b" ") + b"\n" * breaks + data[header.end() :] if breaks else data


def from_text(data: bytes, options: ReadOptions) -> Sheet | None:
    """A record whose last line is half-written. Any other record is read as ordinary delimited text."""
    if not data.startswith(HEADER.encode()) or data.endswith(b"\n"):
        return None
    sheet = read_delimited(data[: data.rfind(b"\n") + 1], {}, with_delimiter(data, options))
    sheet.notes.append("Left out the record's half-written last line.")
    return sheet


def mark(sheet: Sheet, names: list[str]) -> None:
    if not {*HEADER.split(",")} <= {*names}:
        return
    run, seed, stamp = map(names.index, HEADER.split(","))
    stamps = list(map(str, sheet.columns[stamp]))
    if (version := STAMP_VERSION.match(max(stamps))) and int(version[1]) > VERSION:
        raise ValueError(f"the record has format version {version[1]}: upgrade stopwise to read it")
    skipped_ending = f"_{SKIPPED_MARK}"
    skipped = np.flatnonzero([each.endswith(skipped_ending) for each in stamps])
    sheet.leave_out(skipped, "failed run(s), which may bias the result")
    sheet.failed_runs = len(skipped)
    has_scenarios = "scenario" in names and any(re.search(r"_s[\da-f]+_", each) for each in stamps[:1000])
    sheet.columns[stamp] = np.full(len(stamps), np.nan)  # a million different stamps would be slow to parse
    if has_scenarios:
        i = names.index("scenario")
        written = sheet.spelling(i) if sheet.spelling else sheet.columns[i]
        labels = {each: cells.tidy(each).removeprefix("'") for each in set(written)}
        sheet.columns[i], sheet.spelling = np.array([labels.get(each) for each in written], object), None
    names[:] = [name.removeprefix("'") for name in names]
    # Runs that were made as one block share a seed.
    own_seeds = len({*sheet.columns[seed].tolist()}) >= len({*sheet.columns[run].tolist()})
    scenarios = ["scenario"] if has_scenarios else []
    key = "seed" if own_seeds else "run"
    sheet.roles = Roles("a row of the study's record", scenarios, "run", key, ignored=HEADER.split(","))
