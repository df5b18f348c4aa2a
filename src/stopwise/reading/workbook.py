"""The rows of a workbook's sheet: xlsx, xlsb, xls or ods."""

import io
import re
import zipfile
from typing import Any

from stopwise.core import checks
from stopwise.reading import cells

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED = 1 << 29
MAX_AREA = 5_000_000  # cells in the rectangle around the values, beyond which most must be filled
UNSAVED = "(formula with no value)"
FILLED = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)><(?!/)')
UNSAVED_FORMULA = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)

Rows = list[list[Any]]


def _check_area(xml: bytes) -> None:
    """calamine makes room for the whole rectangle, and ends the process if there is none."""
    columns, height, filled = {b"A"}, 0, 0
    for cell in FILLED.finditer(xml):
        columns.add(cell[1])
        height, filled = max(height, int(cell[2])), filled + 1
    last = max(columns, key=lambda letters: (len(letters), letters))
    width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
    if width * height > max(MAX_AREA, 10 * filled):
        raise ValueError(f"stray values stretch a sheet to {last.decode()}{height}, and should be deleted")


def _exposed(data: bytes) -> bytes:
    """calamine reads errors, and formulas with no saved value, as empty cells. Here they become text."""
    packed, result = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    if sum(part.file_size for part in packed.infolist()) > MAX_UNPACKED:
        raise ValueError("it is too large")
    if "xl/workbook.xml" not in packed.namelist():
        return data
    with zipfile.ZipFile(result, "w") as plain:
        for name in dict.fromkeys(packed.namelist()):
            content = packed.read(name)
            if name.startswith("xl/worksheets/"):
                _check_area(content)
                if b"<f" in content:
                    content = UNSAVED_FORMULA.sub(
                        rb'<c r="\1" t="str"><v>%b</v></c>' % UNSAVED.encode(), content
                    )
                content = content.replace(b' t="e"', b' t="str"')
            plain.writestr(name, content)
    return result.getvalue()


def read_workbook(data: bytes, sheet: str | None, notes: list[str]) -> Rows:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_exposed(data) if data.startswith(b"PK") else data))
        pages: dict[str, Rows] = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            if sheet in (None, title)
            else []
            for title in book.sheet_names
        }
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a damaged archive fails in many ways, among them a panic in Rust
        raise ValueError(
            f"it cannot be read as an xlsx, xls or ods workbook ({error}): save the sheet as CSV"
        ) from None
    if sheet is None:
        filled = [
            title
            for title, rows in pages.items()
            if sum("number" in map(cells.kind, row) for row in rows[:400]) > 1
        ]
        if len(filled) > 1:
            raise ValueError(
                f"several sheets hold numbers: give `sheet` as one of {', '.join(map(repr, filled))}"
            )
        rows = pages[filled[0]] if filled else max(pages.values(), key=len, default=[])
    else:
        rows = pages[checks.choice("sheet", sheet, pages)]
    if unsaved := [n for n, row in enumerate(rows, 1) for _ in range(row.count(UNSAVED))]:
        notes.append(
            f"{len(unsaved):,} formula(s), from row {unsaved[0]}, have no saved value and were left out: "
            "open the workbook in a spreadsheet, recalculate and save it."
        )
    return [[None if cell in ("", UNSAVED) else cell for cell in row] for row in rows]
