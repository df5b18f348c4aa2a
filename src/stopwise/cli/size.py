from stopwise.cli import build, options
from stopwise.cli.output import Output
from stopwise.core.option_groups import SIZE
from stopwise.planning.size import size


@options.command(
    *options.flags(SIZE),
    options.Flag(options.CV),
    *options.output_flags(plot=False),
    examples=[
        "size --half-width 0.1 --sigma 2",
        "size --relative 2% --mean 3.14 --sigma 1.64",
        "size --half-width 0.001 --method wald",
        "size --samples 1000 --p 0.2",
    ],
)
def size_command(given: build.Given) -> None:
    """The runs needed when the spread is known, or the accuracy that a number of runs buys."""
    output = Output(given)
    build.sigma_from_cv(given)
    output.show(size(**given))
