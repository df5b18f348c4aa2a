"""Exact coverage and run length of stopping rules for stochastic simulation."""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from stopwise.public import *  # noqa: F403
else:
    # The names load on first use, so that a command imports only the modules that it needs.

    def _load() -> list[str]:
        public = vars(importlib.import_module("stopwise.public"))
        names = sorted(name for name in public if not name.startswith("_"))
        globals().update({name: public[name] for name in names}, __all__=names)
        return names

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            _load()
        if name not in globals():
            raise AttributeError(f"module 'stopwise' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*_load(), "__version__"]
