"""When to stop and what to report. One file per rule."""
