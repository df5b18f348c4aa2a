"""The options of the public functions: first the groups that several share, then one named after each."""

from stopwise.core.option import (
    COUNT,
    FILE,
    NAME,
    NAMES,
    NUMBER,
    NUMBERS,
    SECONDS,
    SIZES,
    SPAN,
    SWITCH,
    Kind,
    Option,
    group,
    one_of,
)

SEED = Kind("number", "int or numpy.random.Generator", "N")
SOURCE = Kind("object", "Data, SciPy distribution or path")
CALLBACK = Kind("object", "callable")
CHARACTER = Kind("word", "str", "C")
CONDITIONS = Kind("words", "mapping, str or list of str", "NAME=VALUE")

RNG = Option("rng", SEED, "The seed. By default a fresh one, which the result reports.", label="Seed")
DATA = Option("data", SOURCE, "The output; standard normal by default. A path is a file of runs to resample.")
INTERVAL = Option(
    "interval",
    one_of("target", "sample"),
    "The interval whose coverage is meant: the estimate +/- the target, or the sample's own at the stop.",
    "target",
    "Interval to guarantee",
)
MARGIN = Option(
    "margin",
    NUMBER,
    "In a simulation, how far a coverage may be below the promise unnoticed. It sets the replications. "
    "By default 0.002, or a fifth of the failure probability if that is less.",
)
RAREST = Option(
    "rarest",
    NUMBER,
    "The probability of the rarest outcome that could move the mean, such as 0.01; err on the low side. "
    "No number of runs is enough until such an outcome has very likely been seen.",
    label="Rarest outcome",
)
BESIDE_EXACT = Option(
    "simulate",
    COUNT,
    "Simulate every point with this many replications, beside the exact value if there is one. "
    "Without it, only points that have no exact method are simulated, with 10,000.",
)
READING = group(
    Option("where", CONDITIONS, "A column and the value to keep, as NAME=VALUE.", label="Keep rows where"),
    Option(
        "per_run",
        one_of("mean", "last", "sum"),
        "How to make one value of the many rows of each run.",
        label="Value per run",
    ),
    Option("run_column", NAME, "The column that numbers the runs, if its name does not tell."),
    Option("pool", SWITCH, "Merge the scenarios that the file has.", False, "Pool all rows"),
    Option("across", SWITCH, "Whether each run is a column, and each metric a row.", label="Runs across"),
    Option("header", COUNT, "The line that has the names; 0 for none.", label="Header line"),
    Option("footer", COUNT, "Rows to drop at the end; 0 to keep all.", label="Footer rows"),
    Option("delimiter", CHARACTER, "What separates the cells: one character, or tab or space."),
    Option("decimal", one_of(".", ","), "The decimal mark: a point or a comma.", label="Decimal mark"),
    Option("encoding", NAME, "The encoding of the text, such as cp1252 or shift_jis."),
    Option("sheet", NAME, "The sheet of a workbook, or the table in a JSON file or a log."),
)
WORKERS = group(
    RNG,
    Option(
        "workers",
        COUNT,
        "How many workers run at once: by default 1, or as many as an executor or a cluster has. "
        "It never changes the result.",
    ),
    Option("executor", Kind("object", "Executor or Dask client"), "Where to work, in place of threads."),
    Option("progress", CALLBACK, "Called with the work done and an estimate of the work in all."),
)
TARGET = group(
    Option("confidence", NUMBER, "The nominal confidence, such as 0.95.", 0.95),
    Option("half_width", NUMBER, "Target half-width, in the data's units.", label="Half-width"),
    Option(
        "relative",
        NUMBER,
        "Target half-width as a fraction of the mean, such as 0.05.",
        label="Relative half-width",
    ),
)
LIMITS = group(
    Option("below", NUMBER, "Decide against this limit, and pass if the mean is below it."),
    Option("above", NUMBER, "Decide against this limit, and pass if the mean is above it."),
)
METRIC_TARGETS = group(TARGET["half_width"]._replace(kind=SIZES), TARGET["relative"]._replace(kind=SIZES))
METRIC_LIMITS = group(*(limit._replace(kind=SIZES) for limit in LIMITS.values()))
_ALL_AT_ONCE = "Raise the confidence so that all metrics, or all differences, are covered at once."
ADJUSTMENTS = group(
    Option("bonferroni", SWITCH, _ALL_AT_ONCE, False),
    Option("calibrate", SWITCH, "Raise the rule's confidence until its worst case keeps the promise.", False),
    INTERVAL,
)
UNKNOWNS = group(
    Option("sigma", SPAN, "The standard deviation of one run, or its range.", label="Standard deviation σ"),
    Option("cv", SPAN, "For a relative target: sigma/|mean|, or its range.", label="Spread σ/|μ|"),
    Option("p", SPAN, "For 0/1 outcomes: the probability of a 1, or its range.", label="Probability of a 1"),
)

COVERAGE = group(
    Option(
        "tolerance",
        NUMBER,
        "The absolute error allowed in exact probabilities, from 1e-13 to 1e-2. By default 1e-10, or 1e-8 "
        "for relative targets and for runs of over 100,000 samples (1e-5 for the Chow-Robbins rule with a "
        "relative target). A warning says if it was not reached.",
    )
)
SIMULATE = group(DATA, Option("replications", COUNT, "How many times the rule is applied.", 100_000), WORKERS)
CURVE = group(
    DATA,
    Option("over", NAME, "The argument along the curve. If it is given no values, it gets a usual range."),
    BESIDE_EXACT,
    COVERAGE | WORKERS,
)
COMPARE = group(
    DATA,
    Option("points", COUNT, "The number of confidences at which each coverage function is found.", 20),
    BESIDE_EXACT,
    WORKERS,
)
_SHAPE = "A path is a file of pilot runs. Where there is no exact method it is simulated."
WORST_CASE = group(
    INTERVAL,
    UNKNOWNS,
    Option("data", SOURCE, f"Independent data, whose shape is tried at every scale. {_SHAPE}"),
    MARGIN,
    WORKERS,
)
DESIGN = group(
    TARGET | LIMITS | UNKNOWNS,
    Option("proportion", SWITCH, "The outcomes are 0 and 1. Giving `p` says so too.", False),
    Option(
        "budget",
        COUNT,
        "The most runs that you can afford. A rule fits if it stays within them 95% of the time, at the "
        "`sigma`, `cv` or `p` that needs the most runs.",
    ),
    Option("run_time", SECONDS, "The seconds that one run takes.", label="Seconds per run"),
    INTERVAL,
    Option("skewness", NUMBER, "Simulate gamma-shaped output this skewed, from -10 to 10; 2 is exponential."),
    Option("data", SOURCE, f"Design for this shape, and take its σ as the guess. {_SHAPE}"),
    RAREST,
    MARGIN,
    WORKERS,
)
SIZE = TARGET | group(
    Option("samples", COUNT, "In place of a target: find the half-width that this many runs buy."),
    Option("sigma", NUMBER, "The standard deviation of one run."),
    Option("mean", NUMBER, "The mean, for a relative target."),
    Option("p", NUMBER, "For 0/1 outcomes, the probability of a 1. With wald or wilson, 0.5 by default."),
    Option(
        "method", one_of("clt", "chebyshev", "wilson", "wald"), "By default clt, or wilson for a proportion."
    ),
)
FAILURE_MAP = group(
    Option("half_width", NUMBERS, "The grid's half-widths. By default 100, from 0.1 to 0.01 of sigma."),
    Option(
        "failure_probability", NUMBERS, "The grid's failure probabilities. By default 100, from 0.1 to 0.001."
    ),
    Option(
        "precision",
        NUMBER,
        "The standard error sought for P(fail) over the failure probability. By default 0.012, or 1.2% of "
        "that ratio where the ratio is above 1.",
    ),
    Option(
        "max_values",
        COUNT,
        "The most values to draw for the whole map. The result says if they ran out before the precision was "
        "reached. A few dozen batches of each size that a run can reach are drawn regardless.",
        2_000_000_000,
    ),
    WORKERS,
    Option("progress", CALLBACK, "Called with the values drawn and those planned so far."),
)
BOOTSTRAP = group(Option("resamples", COUNT, "How many resamples the bootstrap draws.", 2000), RNG)
ANALYZE = group(
    Option("confidence", NUMBER, "The confidence of each interval. By default 0.95."),
    METRIC_TARGETS,
    RAREST,
    Option("column", NAMES, "The metrics to report. By default all.", label="Metrics"),
    Option(
        "by",
        NAMES,
        "The columns that tell scenarios apart, even with `pool`. By default they are found from the file.",
        label="Scenario columns",
    ),
    Option(
        "method",
        one_of("t", "normal", "chebyshev", "wald", "wilson", "bootstrap", "bca"),
        "The interval for a mean. By default wilson for outcomes of 0 and 1, and t for all else.",
    ),
    Option("percentile", NUMBER, "Give the interval for this percentile, such as 95, in place of the mean."),
    Option(
        "baseline",
        NAME,
        "Compare each other scenario with this one: its label, COLUMN=LABEL, or, where each scenario is a "
        "column, that column's name.",
    ),
    Option(
        "bonferroni",
        SWITCH,
        f"{_ALL_AT_ONCE} If it is turned off, each interval holds by itself, which is the default with a "
        "rule. Without one, by default the differences of each metric hold at once.",
    ),
    ADJUSTMENTS["calibrate"],
    INTERVAL._replace(about=f"{INTERVAL.about} It needs a rule. By default target.", default=None),
    Option(
        "warm_up",
        Kind("number", 'int or "auto"', "N|auto"),
        "Drop this many values from the start of each series, or of each run that has many rows. With auto "
        "the number is found, from the average of the runs if there are several.",
        label="Warm-up",
    ),
    Option(
        "steady_state",
        SWITCH,
        "The values are one long correlated run. Batches are chosen, and so is `warm_up` unless it is given.",
        False,
    ),
    Option(
        "chains",
        Kind("word", "str, int or True", "NAME|auto"),
        "The values are several chains of one process, which give one interval and R-hat. Name the column "
        "that numbers them, or give auto (in Python, True) for a file each or an array of chains by draws. "
        "It implies `steady_state`.",
    ),
    Option(
        "time_weighted",
        SWITCH,
        "Average over time: each value holds until the next row's time, as a queue's length does. If it is "
        "turned off, each row counts once. By default each row does, but there is no verdict if the times "
        "are uneven and the choice matters.",
        label="Weighted by time",
    ),
    Option("time_column", NAME, "The column of times or dates, if its name does not tell."),
    Option(
        "warm_up_time",
        NUMBER,
        "With `time_weighted`: drop this much time from the start of each run. For dates it is in seconds.",
        label="Warm-up time",
    ),
    Option("batch", COUNT, "Average this many consecutive values first, against serial correlation.", 1),
    BOOTSTRAP,
)
# The command line and the page have one `method`, which is also that of the rule for a proportion.
ANY_METHOD = Option(
    "method",
    one_of(*ANALYZE["method"].kind.choices, "adjusted", "clopper-pearson"),
    f"{ANALYZE['method'].about} The rule proportion takes wilson, wald, adjusted or clopper-pearson.",
)
CONSTANT_AFTER = 100
MONITOR = ADJUSTMENTS | group(
    Option("max_samples", COUNT, "End after this many runs even if the target is not met."),
    Option(
        "constant_after",
        COUNT,
        "How many equal values make a metric count as constant, so that the study no longer waits for it.",
        CONSTANT_AFTER,
    ),
    Option(
        "time_weighted",
        SWITCH,
        "Average over time. The model gives each value with its time, as a pair (time, value) or under the "
        "name time, and the value holds until the next. If it is turned off, each value counts once. By "
        "default each does, but one long run gets no verdict if it has uneven times and the choice matters.",
    ),
)
RUN = group(
    Option(
        "outcome",
        one_of("output", "exit-code", "seconds"),
        "What a run gives. With exit-code it is the metric success: 1 if the command exits with 0, and 0 "
        "if it fails or overruns its `timeout`. With seconds it is the time that the run takes.",
        "output",
    ),
    Option("metrics", NAMES, "The metrics to follow. By default, all that have a rule."),
    Option(
        "max_seconds", SECONDS, "End after this long, calibration included, even if the target is not met."
    ),
    Option("timeout", SECONDS, "The seconds after which a run has failed."),
    Option("retries", COUNT, "Further attempts at a run that failed, with the same seed.", 0),
    Option("skip_failed", SWITCH, "Leave out runs that still fail, which may bias the result.", False),
    Option(
        "skip_log_lines",
        SWITCH,
        "In one long run of a command, pass over the log lines among its values. The report counts them.",
        False,
    ),
    Option(
        "chains",
        COUNT,
        "Make this many chains of one long run side by side, and stop only when they agree. The model is "
        "told which chain it is, counting from 0, so that it can choose a start far from the others.",
    ),
    Option("record", FILE, "Save runs in this CSV file as they finish, and resume from it."),
    Option(
        "repair",
        SWITCH,
        "Redo the record's damaged or edited runs, and keep a copy of the file.",
        False,
    ),
    MONITOR | WORKERS,
    Option("rng", SEED, "The study's seed, which gives each run's. By default the record's, or a fresh one."),
    Option("progress", CALLBACK, "Called with the `Monitor` as runs are counted."),
)
