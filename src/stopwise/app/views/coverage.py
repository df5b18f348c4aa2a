"""The view "Coverage", which shows the true coverage of a sequential rule on normal output."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.axes import Axes

import stopwise as sw
from stopwise.app import pieces
from stopwise.app.controls import Button, Slider, control_for
from stopwise.app.pieces import Piece
from stopwise.app.uploads import Upload
from stopwise.app.view import View
from stopwise.app.views.shared import ABSOLUTE, DISCOUNT, RELATIVE, SPACING, rule_argument, steps, target
from stopwise.core import text
from stopwise.core.arrays import Progress
from stopwise.core.option_groups import SIMULATE, TARGET

LEVELS = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)  # the confidences in the coverage function
SIMULATED = {"simulate": ["true"]}
CONTROLS = (
    control_for(
        TARGET["confidence"],
        label="Confidence η",
        default="0.9",
        stops=[*steps(0.5, 0.99, 0.01), 0.995, 0.999],
    ),
    target("absolute"),
    Slider(
        "half_width",
        "Half-width δ/σ",
        "0.3",
        "In standard deviations of one run.",
        ABSOLUTE,
        stops=steps(0.05, 0.49, 0.01) + steps(0.5, 2, 0.05),
    ),
    control_for(TARGET["relative"], default="0.1", when=RELATIVE, stops=steps(0.02, 0.5, 0.01)),
    Slider(
        "sigma",
        "Spread σ/|μ|",
        "0.3",
        "One run's standard deviation over its mean.",
        RELATIVE,
        aliases=("cv", "mean"),
        stops=steps(0.02, 0.48, 0.02) + steps(0.5, 2, 0.1),
    ),
    rule_argument("min_samples", label="First check", stops=[*range(2, 30), *range(30, 101, 5)]),
    SPACING,
    replace(DISCOUNT, about=f"{DISCOUNT.about} Try 3, with a first check of 4."),
    Button("simulate", "Add the simulation"),
    control_for(SIMULATE["replications"], when=SIMULATED),
    control_for(SIMULATE["rng"], default="1", when=SIMULATED),
)


def _headline(exact: sw.ExactResult) -> Piece:
    promised = exact.rule.promised
    shortfall = promised - exact.coverage
    # Use enough decimals to tell the coverage from the promise.
    digits = next((digits for digits in range(2, 8) if abs(shortfall) >= 10 ** -(digits + 2)), 2)
    missed = text.percent(1 - exact.coverage, digits)
    allowed = text.level(1 - promised)
    falls_short = shortfall > exact.error_estimate
    meaning = (
        f"If you stop once the {text.level(promised)} interval is this narrow, estimate ± target misses the "
        f"true mean in {missed} of studies with this normal output, {'not' if falls_short else 'within'} "
        f"the {allowed} promised, and a study takes {exact.expected_samples:,.1f} runs on average."
    )
    if not falls_short:
        meaning += " Another σ may do worse: Choose a rule finds one that holds for all."
    finding = f"True coverage {text.percent(exact.coverage, digits)}"
    return pieces.headline(finding, meaning, "bad" if falls_short else "good")


def _plot_with_rule_marked(curve: sw.Curve, exact: sw.ExactResult) -> Axes:
    ax = curve.plot()
    ax.plot(exact.rule.confidence, exact.coverage, "D", color="black", markersize=5, label="your rule")
    ax.legend(frameon=False, fontsize=8.5)
    return ax


def _details(
    shown: sw.ExactResult | sw.Agreement, exact: sw.ExactResult, **curve_options: Any
) -> Iterator[Piece]:
    yield pieces.table("coverage", shown)
    yield pieces.picture("runs", "How many runs a study takes", shown.plot, exact.stopping_time)
    curve = sw.curve(
        exact.rule, exact.data, confidence=sorted({*LEVELS, exact.rule.confidence}), **curve_options
    )
    caption = "The coverage function: true against nominal"
    yield pieces.picture("coverage-function", caption, partial(_plot_with_rule_marked, curve, exact), curve)


def answer(arguments: dict[str, Any], files: list[Upload], progress: Progress) -> Iterator[Piece]:
    if arguments["target"] == "relative":
        data = sw.Normal(mean=1, sigma=arguments.get("sigma", 1))
    else:
        data = sw.Normal()
    rule = sw.Sequential(
        **{name: arguments[name] for name in sw.Sequential.parameters() if name in arguments}
    )
    exact = sw.coverage(rule, data)
    yield _headline(exact)
    if not arguments.get("simulate"):
        yield from _details(exact, exact, progress=progress)
        return
    study_options = {name: arguments[name] for name in ("replications", "rng") if name in arguments}
    simulated = sw.simulate(rule, data, progress=progress, **study_options)
    yield from _details(
        sw.Agreement(exact, simulated),
        exact,
        simulate=simulated.replications,
        rng=simulated.seed,
        progress=progress,
    )


VIEW = View("coverage", "Coverage", CONTROLS, ("runs", "coverage-function", "table"), answer)
