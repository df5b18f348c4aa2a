"""Controls that several views have."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stopwise.app.controls import Choice, Control, Files, Lines, Switch, Word
from stopwise.app.uploads import LIMIT

ABSOLUTE, RELATIVE = {"target": ["absolute"]}, {"target": ["relative"]}
FOUND = {"": "found from the file"}
CONFIDENCE = Control("confidence", "Confidence", "95%")


def target(default: str) -> Control:
    choices = {"absolute": "absolute, in the output's units", "relative": "relative, a share of the mean"}
    return Choice("target", "Target", default, choices=choices)


def files(label: str, when: Mapping[str, Sequence[str]], *aliases: str) -> Control:
    about = f"CSV, plain numbers, a workbook, JSON or a log; {LIMIT} in all. They stay on this computer."
    return Files("files", label, about=about, when=when, aliases=("source", *aliases))


def seed(section: str, when: Mapping[str, Sequence[str]]) -> Control:
    return Control("rng", "Seed", "1", section=section, when=when)


def reading(when: Mapping[str, Sequence[str]]) -> list[Control]:
    """The controls that say how to read a file, for where that cannot be told from the file itself."""
    controls = [
        Lines("by", "Scenario columns", about="The columns that tell scenarios apart, one on each line."),
        Lines("where", "Keep rows where", about="NAME=VALUE, one on each line."),
        Choice(
            "per_run",
            "Value per run",
            about="Where a run has many rows.",
            choices=FOUND | {word: word for word in ("mean", "last", "sum")},
        ),
        Word("run_column", "Run column", about="The column that tells runs apart."),
        Switch("pool", "Pool all rows", about="Every row is a run of one scenario."),
        Choice("across", "Runs across the columns", choices=FOUND | {"true": "yes", "false": "no"}),
        Control("header", "Header line", about="The line that has the names; 0 for none."),
        Control("footer", "Footer rows", about="Rows to drop at the end; 0 to keep all."),
        Word("delimiter", "Delimiter", about="One character, or tab or space."),
        Choice("decimal", "Decimal mark", choices=FOUND | {".": "point (.)", ",": "comma (,)"}),
        Word("encoding", "Encoding", about="Such as cp1252 or shift_jis."),
        Word("sheet", "Sheet", about="Of a workbook; or the table in a JSON file or a log."),
    ]
    return [replace(control, section="Reading the file", when=when) for control in controls]
