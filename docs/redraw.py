"""Redraw the pictures in docs/pictures, and rewrite the tables in docs/choosing-a-rule.md."""

import re
from pathlib import Path

import matplotlib

import stopwise as sw

DOCS = Path(__file__).parent


def worst_case_table() -> str:
    lines = [
        "| `min_samples` | 90%: worst | use | 95%: worst | use | 99%: worst | use |",
        "| ---: " * 7 + "|",
    ]
    for min_samples in (2, 3, 5, 10, 20, 30, 50):
        cells = [str(min_samples)]
        for confidence in (0.9, 0.95, 0.99):
            found = sw.calibrate(sw.Sequential(confidence=confidence, half_width=1, min_samples=min_samples))
            cells += [f"{found.before.coverage:.2%}", f"{found.rule.confidence + 5e-6:.3%}"]  # rounded up
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def discount_table() -> str:
    levels = (0.8, 0.9, 0.95, 0.99, 0.999)
    lines = [
        f"| Confidence | {' | '.join(f'{100 * level:g}%' for level in levels)} |",
        "| --- " + "| ---: " * 5 + "|",
    ]
    for interval, name in (("target", "For the target interval"), ("sample", "For the sample's interval")):
        rules = (sw.Sequential(confidence=level, half_width=1, min_samples=4) for level in levels)
        found = (sw.calibrate(rule, by="discount", interval=interval).rule.discount for rule in rules)
        lines.append(f"| {name} | {' | '.join(f'{each + 0.005:.2f}' for each in found)} |")  # rounded up
    return "\n".join(lines) + "\n"


TABLES = {"table": worst_case_table, "discounts": discount_table}


def main() -> None:
    matplotlib.use("agg")
    page = DOCS / "choosing-a-rule.md"
    text = page.read_text(encoding="utf-8")
    for name, table in TABLES.items():
        text = re.sub(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", table(), text, count=1, flags=re.DOTALL)
    page.write_text(text, encoding="utf-8")
    rule = sw.Sequential(confidence=0.9, half_width=0.3)
    pictures = {
        "design": sw.design(half_width=0.3),
        "runs": sw.Agreement(sw.coverage(rule), sw.simulate(rule, rng=1)),
        "decision": sw.curve(
            sw.Threshold(below=0, half_width=1, discount=5, skew_discount=0), sw.Normal(sigma=4)
        ),
        "failure-map": sw.failure_map(sw.VarianceDoubling, sw.Pareto(), precision=0.03, rng=1, workers=2),
    }
    (DOCS / "pictures").mkdir(exist_ok=True)
    for name, result in pictures.items():
        result.plot().figure.savefig(DOCS / "pictures" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
