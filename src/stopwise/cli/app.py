import importlib.util

from stopwise.cli import build, options
from stopwise.cli.options import Flag
from stopwise.core import checks
from stopwise.core.option import COUNT, SWITCH, Option

PORT = 8765
MISSING = (
    'the page needs Shiny: in a clone of stopwise, install the extra stopwise[app] with pip install ".[app]"'
)


@options.command(
    Flag(
        Option(
            "port", COUNT, f"The port to listen on; 0 for any. By default {PORT}, or any if that is taken."
        )
    ),
    Flag(Option("browser", SWITCH, "Open the page in a browser.", True)),
    examples=["app", "app --port 8080 --no-browser"],
)
def app_command(given: build.Given) -> None:
    """Open the calculator in a browser.

    The page is served to this computer only, until Ctrl-C.
    """
    ports = [checks.count("port", given["port"], 0, 65535)] if "port" in given else [PORT, 0]
    if importlib.util.find_spec("shiny") is None:
        raise ValueError(MISSING)
    from stopwise.app.serve import serve

    serve(ports, given.get("browser", True))
