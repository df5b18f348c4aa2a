"""The empirical engine. It shares no distribution theory with `exact`, which it checks."""
