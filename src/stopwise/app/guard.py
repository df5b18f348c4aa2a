"""Keeps the page to its own user: other sites cannot reach it, and it cannot reach them."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
POLICY = (
    "default-src 'self'; connect-src 'self' ws://{host}; img-src 'self' data:; font-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def _allowed(scope: Scope, headers: Headers) -> bool:
    """Whether the request comes from the page itself, and only reads.

    A site that points its own name at this computer is given away by the Host header. Any other site is
    given away by the Origin header.
    """
    own_origin = f"http://{headers.get('host')}"
    is_own_host = OWN_HOST.fullmatch(headers.get("host", "")) is not None
    is_own_origin = headers.get("origin", own_origin) == own_origin
    return is_own_host and is_own_origin and scope.get("method", "GET") in ("GET", "HEAD")


def guarded(inner: ASGIApp) -> ASGIApp:
    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await inner(scope, receive, send)
        headers = Headers(scope=scope)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = POLICY.format(host=headers["host"])
            await send(message)

        if _allowed(scope, headers):
            return await inner(scope, receive, send_with_policy)
        if scope["type"] == "websocket":
            return await send({"type": "websocket.close"})
        refusal = PlainTextResponse("Open the address that stopwise app printed.", 403)
        return await refusal(scope, receive, send)

    return application
