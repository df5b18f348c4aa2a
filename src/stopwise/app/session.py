"""Keeps one view, in one browser, up to date with its controls."""

import asyncio
import mimetypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from htmltools import TagAttrs, tags
from shiny import Inputs, Session, reactive, req
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from stopwise.app.pieces import Piece, cautions
from stopwise.app.view import View
from stopwise.app.work import Job

# The time between reports of progress, and the longest wait for work that is no longer wanted. Both it and
# the number of threads are judgements.
TICK_SECONDS = 0.25
_threads = ThreadPoolExecutor(6, "stopwise-app")


def _download(name: str, make: Callable[[], bytes], request: Request) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    content = (make() for _ in range(1))  # Starlette runs a plain iterator in a thread.
    return StreamingResponse(content, headers=headers, media_type=mimetypes.guess_type(name)[0])


class Presenter:
    """Works on the latest question only, so a dragged slider builds no queue.

    The page is told when an answer begins, and dims the old one. Pieces replace it as they come, and
    what is still dim at the end is removed.
    """

    def __init__(self, view: View, session: Session) -> None:
        self._view = view
        self._session = session
        self._latest: Job | None = None
        self._asked = asyncio.Event()
        self._task = asyncio.create_task(self._run())
        session.on_ended(self._close)

    def ask(self, job: Job | None) -> None:
        if self._latest:
            self._latest.wanted = False
        self._latest = job
        self._asked.set()

    def _close(self) -> None:
        self.ask(None)
        self._task.cancel()

    async def _run(self) -> None:
        while await self._asked.wait() and self._latest:
            self._asked.clear()
            await self._present(self._latest)

    async def _present(self, job: Job) -> None:
        await self._send("begin")
        while piece := await self._next(job):
            await self._show(piece)
            if job.warnings:
                await self._show(cautions("warnings", job.warnings))
        if job.wanted:
            refusal = self._view.message_html(job.refusal)
            await self._send("end", refusal=refusal, controls=self._view.named_in(job.refusal))

    async def _next(self, job: Job) -> Piece | None:
        if not job.wanted:
            return None
        step = asyncio.get_running_loop().run_in_executor(_threads, job.step)
        while job.wanted:
            finished, _ = await asyncio.wait([step], timeout=TICK_SECONDS)
            if finished:
                return step.result()
            await self._send("progress", fraction=job.fraction)
        step.cancel()
        return None

    async def _show(self, piece: Piece) -> None:
        links = []
        for name, make in piece.downloads.items():
            address = self._session.dynamic_route(f"{self._view.name}-{name}", partial(_download, name, make))
            label: TagAttrs = {"aria-label": f"Download {name}"}
            links.append(tags.a(label, name.rpartition(".")[2].upper(), href=address, download=name))
        offer = str(tags.p("Download:", *links, class_="downloads")) if links else ""
        await self._send("piece", slot=piece.slot, html=self._view.piece_html(piece) + offer)

    async def _send(self, kind: str, **content: object) -> None:
        await self._session.send_custom_message(
            "stopwise", {"view": self._view.name, "kind": kind, **content}
        )


def follow(view: View, inputs: Inputs, session: Session) -> None:
    """Answer each change to a view's controls, from the time that the view is first opened."""
    presenter = Presenter(view, session)
    seen = reactive.value(False)

    @reactive.effect
    def _see() -> None:
        if inputs.view() == view.name:
            seen.set(True)

    @reactive.effect
    def _ask() -> None:
        req(seen())
        files = inputs[f"{view.name}_files"]
        presenter.ask(Job(view, inputs[f"{view.name}_settings"](), files() if files.is_set() else None))
