"""A setting of the memory allocator, for loops that make and drop many arrays."""

import numpy as np


def keep_freed_memory() -> None:
    """Spare the page faults that can take half the time of such a loop.

    The C library on Linux hands freed memory back to the system, unless it is less than twice the largest
    block that was freed before. So the arrays of each step would be fetched anew. Freeing one block of 8 MB,
    which is never touched, raises that limit above them.
    """
    np.empty(1 << 20)
