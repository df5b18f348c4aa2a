"""The results that the exact engine and the simulator have in common."""
