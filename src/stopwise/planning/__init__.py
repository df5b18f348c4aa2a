"""Choosing a rule: curves, worst cases, calibration, comparisons and sample sizes."""
