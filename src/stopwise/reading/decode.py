"""From text in any encoding to UTF-8."""

import codecs
import re

from stopwise.core import checks

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A judgement: text is damaged UTF-8 if its characters beyond ASCII are over this many times the invalid ones.
MIN_UTF8_RATIO = 3


def guess_encoding(data: bytes) -> str:
    """The Unicode encoding that a byte-order mark names, or that the zero bytes at the start suggest."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    # Of the bytes of ASCII text, 3/4 are zero in UTF-32, 1/2 in UTF-16 and none in UTF-8. The cuts at 3/5
    # and 1/4 lie between those shares.
    if 5 * head.count(0) > 3 * len(head):
        return "utf-32-le" if head[0] else "utf-32-be"
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """With Unix line ends. What had to be assumed is added to `notes`."""
    chosen = encoding or guess_encoding(data)
    try:
        if chosen != "utf-8" or not data.isascii():
            data = data.decode(chosen).removeprefix("\ufeff").encode()
    except LookupError:
        raise checks.bad("encoding", encoding, "give a name such as utf-8, cp1252 or shift_jis") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding or chosen != "utf-8":
            raise ValueError(f"line {line} is not valid {chosen}: give the right `encoding`") from None
        # Digits are the same in every code page, so a wrong guess can spoil names but no number.
        repaired = data.decode(errors="replace")
        spoilt = repaired.count("\ufffd")
        mostly_utf8 = len(repaired) - len(repaired.encode("ascii", errors="ignore")) > MIN_UTF8_RATIO * spoilt
        assumed = "its odd bytes were replaced" if mostly_utf8 else "Windows-1252 was assumed"
        notes.append(f"Line {line} is not UTF-8, so {assumed}; if names look wrong, give the `encoding`.")
        text = data.decode("utf-8" if mostly_utf8 else "cp1252", errors="surrogateescape")
        data = re.sub(r"[\udc80-\udcff]", lambda odd: chr(ord(odd[0]) - 0xDC00), text).encode()  # as Latin-1
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise ValueError("it is not text: give CSV, xlsx or JSON, or name the `encoding`")
    return data
