"""Distributions and processes with a known mean."""
