"""Recover the metrics' names after a spreadsheet padded them, or changed their line ends or code page.

A row's check depends on the names, so the original spelling is the one under which the checks hold.
"""

import locale
import re
from typing import NamedTuple

import numpy as np

from stopwise.driving.record.rows import Kind, Rows, matches_check

CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
    "cp850",
    "mac_roman",
)
SAMPLE_ROWS = 100  # a judgement: one intact row settles the spelling, and the rest allow for damage


class Spelling(NamedTuple):
    names: list[str]
    code_page: str


def decoded(name: str, code_page: str) -> str:
    """Decode again a name that was read as UTF-8 with its invalid bytes escaped."""
    return name.encode(errors="surrogateescape").decode(code_page, errors="replace")


def original_spelling(names: list[str], rows: Rows, kinds: list[Kind]) -> Spelling:
    """If no check settles it, names that are not UTF-8 are taken to be in this machine's code page."""
    code_pages = ["utf-8"]
    if re.search("[\udc80-\udcff]", "".join(names)):  # some bytes were not valid UTF-8
        code_pages = [page for page in (locale.getencoding(), *CODE_PAGES) if page.lower() != "utf-8"]
    stripped = [name.strip() for name in names]
    with_unix_line_ends = [re.sub("\r\n?", "\n", name) for name in names]
    candidates = [
        Spelling([decoded(name, page) for name in variant], page)
        for page in code_pages
        for variant in (names, stripped, with_unix_line_ends)
    ]
    sample = rows.select(np.flatnonzero(rows.check >= 0)[:SAMPLE_ROWS])
    if len(sample.line):
        stamp = kinds[sample.kind[0]].stamp
        for candidate in candidates:
            if matches_check(sample, candidate.names, stamp).any():
                return candidate
    return candidates[0]
