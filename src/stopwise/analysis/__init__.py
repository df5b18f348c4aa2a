"""The user's own model and output."""
