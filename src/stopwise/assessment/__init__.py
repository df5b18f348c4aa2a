"""The one judge of runs: their interval, the findings about them, and whether they are enough."""
