from stopwise.cli import build, options
from stopwise.cli.options import Flag
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.core import checks
from stopwise.core.option import NAMES, Option
from stopwise.core.option_groups import SIMULATE
from stopwise.data.base import Data
from stopwise.rules.select_best import SelectBest
from stopwise.simulation.simulate import simulate


@options.command(
    *options.flags(SIMULATE),
    *options.rule_flags(),
    *options.data_flags(),
    Flag(Option("scenario", NAMES, "With --best: the data of one scenario, written as for --data."), "Data"),
    *options.output_flags(),
    examples=[
        "simulate --eta 0.9 --delta 0.3 --seed 1",
        "simulate --rule moment-doubling --delta 0.1 --data pareto --replications 10000",
        "simulate --relative 20% --data mm1:utilization=0.5,batch=50,start=0,warm_up=100 --replications 2000",
        "simulate --relative 5% --min-samples 10 --data runs.csv --column wait --replications 10000",
    ],
)
def simulate_command(given: build.Given) -> None:
    """Estimate a rule's coverage and run length on any data, by simulation."""
    output, rule = Output(given), build.rule_from(given)
    scenarios = [build.data_from({"data": spec}) for spec in given.pop("scenario", ())]
    if bool(scenarios) != isinstance(rule, SelectBest):
        raise ValueError(
            "`best` and `scenario` go together, as in --best lowest --scenario normal --scenario pareto"
        )
    if scenarios:
        checks.refuse_given(
            "write each `scenario` in full instead",
            **build.take(given, ["data", "cv", *options.arguments_of(Data)]),
        )
    data = scenarios or build.data_from(given, rule)
    with build.workers_from(given) as workers, Bar("simulating") as bar:
        result = simulate(rule, data, progress=bar, **workers, **given)
    output.show(result)
