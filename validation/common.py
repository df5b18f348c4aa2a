"""What the validation scripts share: their options, and a table of checks that sets the exit code."""

import argparse
import sys
from pathlib import Path

import matplotlib

matplotlib.use("agg")


def options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a reduced version, as in CI")
    parser.add_argument("--out", type=Path, default=Path("build"), help="the folder for pictures")
    parsed = parser.parse_args()
    parsed.out.mkdir(parents=True, exist_ok=True)
    return parsed


class Checks:
    def __init__(self) -> None:
        self.passed = self.failed = 0

    def add(self, agrees: object, line: str) -> None:
        print(f"{'ok  ' if agrees else 'FAIL'}  {line}", flush=True)
        self.passed, self.failed = self.passed + bool(agrees), self.failed + (not agrees)

    def close(self, name: str, ours: float, theirs: float, tolerance: float) -> None:
        self.add(abs(ours - theirs) <= tolerance, f"{name:<52} ours {ours:<18.12g} against {theirs:.12g}")

    def finish(self) -> None:
        print(f"{self.passed} passed, {self.failed} failed")
        sys.exit(1 if self.failed or not self.passed else 0)
