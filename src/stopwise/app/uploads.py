"""Uploaded files. They arrive as bytes and stay in memory, so the page has no way to name a path."""

import base64
import io
from typing import Any

from stopwise.core import text

MAX_BYTES = 50 * 10**6
LIMIT = f"{MAX_BYTES // 10**6} MB"
MAX_MESSAGE = 2 * MAX_BYTES  # Base64 adds a third to the size of a file.


class Upload(io.BytesIO):
    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(content)
        self.name = text.verbatim(name)


def opened(sent: Any) -> list[Upload]:
    """`sent` has each file's name, size and content. Past the limit the page sends no content."""
    try:
        files = [Upload(file["name"], base64.b64decode(file["content"], validate=True)) for file in sent]
        claimed_size = sum(file["size"] for file in sent)
        size = max(claimed_size, sum(len(file.getvalue()) for file in files))
    except (TypeError, KeyError, ValueError):
        raise ValueError("`files`: the browser could not read them; choose them again") from None
    if size > MAX_BYTES:
        raise ValueError(
            f"`files`: {size / 10**6:,.1f} MB is past the page's limit of {LIMIT}; keep only the columns "
            "that you need, or use the command line, which reads up to 1 GiB"
        )
    return files
