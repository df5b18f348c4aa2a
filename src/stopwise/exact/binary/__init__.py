"""Rules for outcomes of 0 and 1. Section 6 of `docs/method.md` has the equations."""
