"""A file that one process appends to. A crash at any moment can damage only its last line."""

import contextlib
import itertools
import os
import shutil
import stat
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path

# Both times are judgements.
SYNC_SECONDS = 1.0  # the longest that a line waits to be forced to the disk; quick runs share one sync
# The wait for the lock. A child that a killed study was just starting holds it until its program loads.
LOCK_SECONDS = 1.0


class Journal:
    """Creating one locks and opens the file, or raises `OSError`: `BlockingIOError` if it is locked already.

    `length` is the number of bytes worth keeping. Anything beyond them is cut off before the next append.
    """

    def __init__(self, path: Path) -> None:
        import filelock

        self._created = not os.path.lexists(path)
        if path.exists() and not stat.S_ISREG(path.stat().st_mode):
            raise OSError(0, "it is not a plain file")
        self.path = path.resolve()
        self.length = 0
        self._needs_truncating = True
        self._timer: threading.Timer | None = None
        self._syncing = threading.Lock()
        path.open("ab").close()  # a bad path fails here, before the lock makes a folder for it
        # The lock is a separate file, so that it holds while this one is closed and replaced.
        self._lock = filelock.FileLock(self.path.with_name(f".{self.path.name}.lock"), timeout=LOCK_SECONDS)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise BlockingIOError from None
        except (OSError, NotImplementedError):
            pass  # a folder that takes no new files, or a file system without locks
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115

    def append(self, lines: str) -> None:
        """If this fails, the file is left with its earlier lines."""
        data = memoryview(lines.encode())
        end = self.length + len(data)
        try:
            if self._needs_truncating:
                self._file.truncate(self.length)  # drops a half-written line
            self._needs_truncating = True
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            with contextlib.suppress(OSError):
                self._file.truncate(self.length)
            raise
        self.length = end
        self._needs_truncating = False
        if self._timer is None:
            self._timer = threading.Timer(SYNC_SECONDS, self._sync)
            self._timer.daemon = True
            self._timer.start()

    def _sync(self) -> None:
        with self._syncing, contextlib.suppress(OSError, ValueError):  # not every file system can sync
            self._timer = None
            os.fsync(self._file.fileno())

    def _close_file(self) -> None:
        if timer := self._timer:
            timer.cancel()
            self._sync()
        with self._syncing:
            self._file.close()

    def replace(self, parts: Iterable[str]) -> None:
        """Replace the file's text atomically. The file is closed meanwhile, as Windows requires."""
        with tempfile.TemporaryDirectory(dir=self.path.parent, prefix=".stopwise-") as folder:
            replacement = Path(folder, "record")
            with open(replacement, "wb") as stream:
                length = sum(stream.write(part.encode()) for part in parts)
                stream.flush()
                os.fsync(stream.fileno())
            shutil.copymode(self.path, replacement)
            self._close_file()
            try:
                replacement.replace(self.path)
                self.length = length
            finally:
                self._file = open(self.path, "ab", buffering=0)  # noqa: SIM115

    def back_up(self) -> Path:
        """Copy the file to a name that is not taken."""
        names = (f"{self.path.name}.bak{number or ''}" for number in itertools.count())
        copy = next(path for path in map(self.path.with_name, names) if not os.path.lexists(path))
        shutil.copy2(self.path, copy)
        return copy

    def close(self) -> None:
        """Release the lock, and remove the file if it was created here and is still empty."""
        self._close_file()
        if self._created and not self.length and self.path.exists() and not self.path.stat().st_size:
            self.path.unlink()
        if self._lock.is_locked:
            with contextlib.suppress(OSError):  # on Windows the release removes it
                os.unlink(self._lock.lock_file)
            self._lock.release()
