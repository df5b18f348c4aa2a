"""The `stopwise` command: its subcommands, and how it ends."""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from stopwise import __version__
from stopwise.cli.spelling import respell
from stopwise.core import text
from stopwise.core.errors import ModelError, StopwiseWarning

# The exit codes. That of an interrupt follows the shells' convention: 128 plus the number of SIGINT.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
COMMANDS = ("coverage", "curve", "simulate", "compare", "design", "map", "size", "analyze", "run", "app")


class Group(click.Group):
    """Imports a command's module only when it is wanted."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"stopwise.cli.{cmd_name}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command


group = Group(
    "stopwise",
    help='How many simulation runs are enough, and whether "until the interval is narrow" keeps its promise.',
    epilog="\b\nExamples:\n  stopwise coverage --eta 0.9 --delta 0.3\n"
    "  stopwise design --confidence 0.95 --half-width 0.3",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
click.version_option(__version__, message="%(prog)s %(version)s")(group)


def _print_message(kind: str, message: object) -> None:
    print(f"stopwise: {kind}: {text.printable(respell(str(message)))}", file=sys.stderr)


def execute(arguments: Sequence[str]) -> int:
    """Run one command line. Returns its exit code."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", StopwiseWarning)
            warnings.showwarning = lambda message, *rest, **more: _print_message("warning", message)
            with group.make_context("stopwise", list(arguments) or ["--help"]) as context:
                return int(group.invoke(context) or 0)
    except click.exceptions.Exit as early_exit:
        return early_exit.exit_code
    except click.ClickException as error:
        _print_message("error", f"{error.format_message()} (see --help)")
        return BAD_INPUT
    except ValueError as error:
        _print_message("error", error)
        return BAD_INPUT
    except BrokenPipeError:
        # Python flushes standard output as it exits, and would report the closed pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("stopwise: interrupted", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        _print_message(
            "error", f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        )
    except ModelError as error:
        _print_message("error", error)
    except MemoryError:
        _print_message("error", "out of memory: try a smaller problem")
    except Exception as error:
        if os.environ.get("STOPWISE_DEBUG"):
            raise
        _print_message(
            "error", f"unexpected {type(error).__name__}: {error} (set STOPWISE_DEBUG=1 for a traceback)"
        )
    return FAILED


def main() -> NoReturn:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name from a file may not fit the terminal
    code = execute(sys.argv[1:])
    if code in (INTERRUPTED, FAILED):
        sys.stderr.flush()
        os._exit(code)  # without waiting for worker threads to finish their tasks
    sys.exit(code)
