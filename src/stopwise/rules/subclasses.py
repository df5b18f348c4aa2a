"""What a user's subclass changes in the built-in rule that it extends.

An exact solver or a shortcut is written for the behaviour of one built-in rule. It may serve a subclass only
if the subclass leaves that behaviour alone, which these two functions find out.
"""

import dataclasses
import inspect
from functools import lru_cache

# Methods that set a sequential rule's critical values, and nothing else about when it stops.
CRITICAL_VALUE_METHODS = frozenset({"log_inflation", "log_widening", "critical_value", "multiplier"})
# These say what a rule is called and how it is shown or tuned. They have no effect on where it stops.
DESCRIPTIVE = frozenset({"name", "caveats", "describe", "changed", "to_dict", "knobs", "_abc_impl"})


def built_in_class(kind: type) -> type:
    """The nearest class of this package that `kind` extends, which may be `kind` itself."""
    return next(base for base in kind.__mro__ if base.__module__.startswith("stopwise."))


@lru_cache(maxsize=256)
def overrides(kind: type) -> frozenset[str]:
    """The methods and properties of its built-in class that `kind` replaces.

    A new default for an argument does not count, since the argument's value is read from each rule.
    """
    base = built_in_class(kind)
    harmless = DESCRIPTIVE | {field.name for field in dataclasses.fields(base)}
    return frozenset(
        name
        for name in dir(base)
        if not name.startswith("__")
        and name not in harmless
        and inspect.getattr_static(kind, name) is not inspect.getattr_static(base, name)
    )
