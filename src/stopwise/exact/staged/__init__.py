"""Rules that draw in stages, on normal data. Section 6 of `docs/method.md` has the equations."""
