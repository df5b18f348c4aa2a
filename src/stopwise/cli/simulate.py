from stopwise.cli import build, options
from stopwise.cli.output import Output
from stopwise.cli.progress import Bar
from stopwise.core.option_groups import SIMULATE
from stopwise.simulation.simulate import simulate


@options.command(
    *options.flags(SIMULATE),
    *options.rule_flags(),
    *options.data_flags(),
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
    data = build.data_from(given, rule)
    with build.workers_from(given) as workers, Bar("simulating") as bar:
        result = simulate(rule, data, progress=bar, **workers, **given)
    output.show(result)
