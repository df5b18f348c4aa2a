"""A file that one process appends to. A crash at any moment can damage only its last line."""

import contextlib
import itertools
import os
import shutil
import stat
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from stopwise.core import text
from stopwise.core.errors import warn

# Both times are judgements.
SYNC_SECONDS = 1.0  # the longest that a line waits to be forced to the disk; quick runs share one sync
# The wait for the lock. A child that a killed study was just starting holds it until its program loads.
LOCK_SECONDS = 1.0
# A judgement. A file up to this size, which is about half a million runs, is also held in memory.
MAX_COPY_BYTES = 1 << 25
BLOCK_BYTES = 1 << 20


class OverwrittenError(OSError):
    """Another program has overwritten the file, and what it held cannot be put back."""


class Journal:
    """Creating one locks and opens the file, or raises `OSError`: `BlockingIOError` if it is locked already.

    `length` is the number of bytes worth keeping. Anything beyond them is cut off before the next append.

    An editor ignores the lock, and saves the text that it once loaded, without the lines added since. So the
    file is checked before each write and at the end, and is restored if another program has replaced it.
    """

    def __init__(self, path: Path) -> None:
        import filelock

        self._created = not os.path.lexists(path)
        if path.exists() and not stat.S_ISREG(path.stat().st_mode):
            raise OSError(0, "it is not a plain file")
        self._given_path = path.absolute()  # the model may change the working directory
        self.path = path.resolve()
        self.length = 0
        self._timer: threading.Timer | None = None
        self._syncing = threading.Lock()
        path.open("ab").close()  # a bad path fails here, before the lock makes a folder for it
        # The lock is a separate file, so that it holds while this one is closed and replaced.
        self._lock = filelock.FileLock(self.path.with_name(f".{self.path.name}.lock"), timeout=LOCK_SECONDS)
        self._lock_file_when_taken: os.stat_result | None = None
        self._acquire_lock()
        self._open()

    def _acquire_lock(self) -> None:
        import filelock

        try:
            self._lock.acquire()
            self._lock_file_when_taken = os.stat(self._lock.lock_file)
        except filelock.Timeout:
            raise BlockingIOError from None
        except (OSError, NotImplementedError):
            pass  # a folder that takes no new files, or a file system without locks

    def _renew_a_lost_lock(self) -> None:
        """The lock file is deleted with the folder, and another study may have made a new one since."""
        if self._lock_file_when_taken is None:
            return
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.stat(self._lock.lock_file), self._lock_file_when_taken):
                return
        self._lock.release()
        try:
            self._acquire_lock()
        except BlockingIOError:
            raise OverwrittenError(
                f"{text.verbatim(self.path.name)} was deleted during the study, and another study is now "
                "writing to that path: wait for it, or give another `record`"
            ) from None

    def _open(self) -> None:
        """Open the file, and treat its contents as correct."""
        self._file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        self._opened = os.fstat(self._file.fileno())
        self._size = self._opened.st_size
        self._modified_at = self._opened.st_mtime_ns
        self._copy: bytearray | None = None
        if self._size <= MAX_COPY_BYTES:
            self._file.seek(0)
            self._copy = bytearray(self._file.readall())

    def append(self, lines: str) -> None:
        """If this fails, the file is left with its earlier lines."""
        self.restore_if_changed()
        data = lines.encode()
        if self._size > self.length:
            self._truncate()
        unwritten = memoryview(data)
        try:
            while unwritten:
                written = self._file.write(unwritten)
                self._size += written
                unwritten = unwritten[written:]
        except OSError:
            with contextlib.suppress(OSError):
                self._truncate()
            raise
        self.length = self._size
        self._modified_at = os.fstat(self._file.fileno()).st_mtime_ns
        if self._copy is None or self._size > MAX_COPY_BYTES:
            self._copy = None
        else:
            self._copy += data
        if self._timer is None:
            self._timer = threading.Timer(SYNC_SECONDS, self._sync)
            self._timer.daemon = True
            self._timer.start()

    def _truncate(self) -> None:
        """Drop a half-written line."""
        self._file.truncate(self.length)
        self._size = self.length
        if self._copy is not None:
            del self._copy[self.length :]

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

    def restore_if_changed(self) -> None:
        """Put the file back if another program has replaced, overwritten, moved or deleted it."""
        try:
            current = os.stat(self._given_path)
        except FileNotFoundError:
            current = None
        if current and self._is_unchanged(current):
            return
        name = text.verbatim(self._given_path.name)
        if self._copy is None and os.fstat(self._file.fileno()).st_size != self._size:
            raise OverwrittenError(
                f"another program overwrote {name} during the study, and it is too large to be restored: "
                "close it there and run the same command again, which makes any missing runs"
            )
        self.path = self._given_path.resolve()  # a link may have been replaced by a file
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._renew_a_lost_lock()
        kept = ""
        if current and not self._holds_nothing_new():
            kept = f"; the other version is kept as {text.verbatim(self.back_up().name)}"
        length = self.length
        self.replace(self._own_bytes())
        self.length = length
        change = "saved" if current else "moved or deleted"
        warn(f"another program {change} {name} during the study, so it was restored with every run{kept}")

    def _is_unchanged(self, current: os.stat_result) -> bool:
        if not os.path.samestat(current, self._opened) or current.st_size != self._size:
            return False
        # A network file system may change the time by itself, so a new time only calls for a comparison.
        if current.st_mtime_ns != self._modified_at and self._copy and not self._holds_nothing_new():
            return False
        self._modified_at = current.st_mtime_ns
        return True

    def _own_bytes(self) -> Iterator[bytes]:
        """What the file should hold. One that was replaced or deleted can still be read while it is open."""
        if self._copy is not None:
            yield bytes(self._copy)
            return
        self._file.seek(0)
        while block := self._file.read(BLOCK_BYTES):
            yield block

    def _holds_nothing_new(self) -> bool:
        """Whether the file at the path holds what it should, or the beginning of that."""
        with self.path.open("rb") as other:
            matches = all(block.startswith(other.read(len(block))) for block in self._own_bytes())
            return matches and not other.read(1)

    def replace(self, parts: Iterable[bytes]) -> None:
        """Replace the file's bytes atomically. The file is closed meanwhile, as Windows requires."""
        with tempfile.TemporaryDirectory(dir=self.path.parent, prefix=".stopwise-") as folder:
            replacement = Path(folder, "record")
            with open(replacement, "wb") as stream:
                stream.writelines(parts)
                stream.flush()
                os.fsync(stream.fileno())
            replacement.chmod(stat.S_IMODE(os.fstat(self._file.fileno()).st_mode))
            self._close_file()
            try:
                replacement.replace(self.path)
            finally:
                self._open()
            self.length = self._size

    def back_up(self) -> Path:
        """Copy the file to a name that is not taken."""
        names = (f"{self.path.name}.bak{number or ''}" for number in itertools.count())
        copy = next(path for path in map(self.path.with_name, names) if not os.path.lexists(path))
        shutil.copy2(self.path, copy)
        return copy

    def close(self) -> None:
        """Release the lock, and remove the file if it was created here and is still empty."""
        try:
            if self.length:
                self.restore_if_changed()
        finally:
            self._close_file()
            if self._created and not self.length and self.path.exists() and not self.path.stat().st_size:
                self.path.unlink()
            if self._lock.is_locked:
                with contextlib.suppress(OSError):  # on Windows the release removes it
                    os.unlink(self._lock.lock_file)
                self._lock.release()
