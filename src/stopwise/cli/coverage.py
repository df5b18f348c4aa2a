from stopwise.cli import build, options
from stopwise.cli.options import Flag
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.core import checks
from stopwise.core.option import COUNT, NAME, SWITCH, Option
from stopwise.core.option_groups import COVERAGE, WORKERS
from stopwise.data.base import Data
from stopwise.exact.coverage import coverage
from stopwise.results.agreement import Agreement
from stopwise.results.run_lengths import RunLengths


@options.command(
    Flag(Option("simulate", COUNT, "Also simulate, with this many replications.")),
    Flag(Option("distribution", SWITCH, "Print the probability of each number of runs instead.", False)),
    *options.flags(COVERAGE | WORKERS),
    *options.rule_flags(),
    Flag(Option("data", NAME, "normal (the default) or bernoulli.")),
    *options.argument_flags(Data, ("mean", "sigma", "p")),
    Flag(options.CV),
    *options.output_flags(),
    examples=[
        "coverage --eta 0.9 --delta 0.3",
        "coverage --confidence 95% --relative 5% --mean 10 --sigma 2 --min-samples 5",
        "coverage --eta 0.9 --delta 0.3 --simulate 100000 --plot runs.png",
        "coverage --rule proportion --method wald --delta 0.05 --p 0.1",
    ],
)
def coverage_command(given: build.Given) -> None:
    """The true coverage and run length of a rule, exactly."""
    output, rule = Output(given), build.rule_from(given)
    data = build.data_from(given, rule)
    with Bar("computing"):
        exact = coverage(rule, data, **build.take(given, ["tolerance"]))
    if "simulate" not in given:
        checks.without_effect("`simulate` is not given", **build.take(given, [*WORKERS, "scheduler"]))
        output.show(exact.stopping_time if given.get("distribution") else exact)
        return
    from stopwise.simulation.simulate import simulate

    replications = checks.count("simulate", given["simulate"], 2)
    with build.workers_from(given) as workers, Bar("simulating") as bar:
        simulated = simulate(rule, data, replications=replications, progress=bar, **workers)
    both = Agreement(exact, simulated)
    output.show(RunLengths(both) if given.get("distribution") else both)
