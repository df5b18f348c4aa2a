"""Coverage and run length without simulation. `docs/method.md` gives the mathematics."""
