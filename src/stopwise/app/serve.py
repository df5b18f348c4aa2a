"""The server, on the loopback address only."""

import socket
import threading
import webbrowser
from collections.abc import Sequence

import matplotlib
import uvicorn

from stopwise.app.guard import guarded
from stopwise.app.page import application
from stopwise.app.uploads import MAX_MESSAGE
from stopwise.app.work import routing_warnings
from stopwise.core import checks

HOST = "127.0.0.1"


def listen(ports: Sequence[int]) -> socket.socket:
    """A socket that listens on the first of `ports` that is free."""
    try:
        return socket.create_server((HOST, ports[0]))
    except OSError:
        if len(ports) > 1:
            return listen(ports[1:])
        raise checks.bad("port", ports[0], "it is taken or reserved; give another, or 0 for any") from None


def serve(ports: Sequence[int], browser: bool) -> None:
    """Serve the page until interrupted. With `browser`, open it too."""
    matplotlib.use("agg")
    config = uvicorn.Config(
        guarded(application()),
        log_level="warning",
        ws_max_size=MAX_MESSAGE,
        ws_per_message_deflate=False,
        ws_ping_interval=None,
        timeout_graceful_shutdown=2,
    )
    with listen(ports) as listener, routing_warnings():
        # Without this, TCP holds back a small message for about 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address = f"http://{HOST}:{listener.getsockname()[1]}/"
        print(f"The calculator is at {address} (Ctrl-C stops it)", flush=True)
        if browser:  # It opens in a thread, since a text-mode browser would block the server.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        uvicorn.Server(config).run([listener])
