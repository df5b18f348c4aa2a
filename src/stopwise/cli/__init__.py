"""The command line. One file per command; each parses and prints, and computes nothing."""
