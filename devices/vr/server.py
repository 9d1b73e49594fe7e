"""Serves the beach and its socket on loopback. A page reports, and can start nothing."""

import json
import logging
import socket
from asyncio import BaseTransport
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from typing import Literal
from weakref import WeakSet

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError
from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response

from bci.treatment.therapy import Wave
from devices.lsl_library import now_s

MAX_PAGES = 8
MAX_MESSAGE_BYTES = 256
MAX_MESSAGES_PER_S = 50
MAX_LOOKAHEAD_S = 0.25  # A page reports when its frame will show, which is a little ahead.
PAGE_SILENT_S = 5.0  # A page pings twice a second, unless it hangs or its cable is out.
RECENT_WAVES = 4  # A report may come after the next wave has begun.
CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".glsl": "text/plain",
    ".svg": "image/svg+xml",
}


class _FromPage(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _Ping(_FromPage):
    ping: float
    hidden: bool = False  # it draws no frames, and hears no key


class Press(_FromPage):
    """The participant's stop, unless it was meant for a rating and no current can flow."""

    pressed: Literal["a key", "a click", "a controller"]
    for_rating: bool = False


class Rating(_FromPage):
    rated: int = Field(ge=0, le=10)
    question: int  # its number, so that a late answer is not taken for the next


class _Drawn(_FromPage):
    drawn: int
    at_s: float


_Message = _Ping | _Drawn | Press | Rating


class BeachServer:
    """Binds its port at once; everything else runs on the bridge's event loop."""

    def __init__(
        self,
        port: int,
        texts: Mapping[str, str],
        on_drawn: Callable[[int, float], None],
        on_input: Callable[[Press | Rating], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        self._files = {
            f"/{path.name}": (CONTENT_TYPES[path.suffix], path.read_bytes())
            for path in Path(__file__).with_name("beach").iterdir()
            if path.suffix in CONTENT_TYPES
        }
        self._texts = dict(texts)
        module = f"export const TEXTS = {json.dumps(self._texts)};\n"
        self._files["/texts.js"] = (CONTENT_TYPES[".js"], module.encode())
        self.socket = socket.create_server(("127.0.0.1", port))
        self.port = port = self.socket.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}/"
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        self._on_drawn, self._on_input, self._on_error = on_drawn, on_input, on_error
        self._messages: TypeAdapter[_Message] = TypeAdapter(_Message)
        self._state: Mapping[str, object] = {}
        self._in_view_until_s: dict[ServerConnection, float] = {}
        # For each page, the waves that it has yet to report.
        self.pages: dict[ServerConnection, dict[int, Wave]] = {}
        self._recent_waves: deque[tuple[int, Wave]] = deque(maxlen=RECENT_WAVES)

    @property
    def in_view(self) -> bool:
        """Whether some page is drawing, and so can hear the participant. Any thread may ask."""
        return now_s() < max(list(self._in_view_until_s.values()), default=0)

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        connections: WeakSet[ServerConnection] = WeakSet()

        class Tracked(ServerConnection):
            def connection_made(self, transport: BaseTransport) -> None:
                super().connection_made(transport)
                connections.add(self)

        # A stranger's broken handshake is no reason for a traceback on the operator's screen.
        silent = logging.Logger(__name__, logging.CRITICAL)
        async with serve(
            self._attend,
            sock=self.socket,
            process_request=self._answer,
            compression=None,
            max_size=MAX_MESSAGE_BYTES,
            open_timeout=5,
            ping_interval=5,
            ping_timeout=10,
            close_timeout=0.5,
            server_header=None,
            logger=silent,
            create_connection=Tracked,
        ):
            yield
            # A browser's idle spare connection would hold the closing up for seconds.
            for connection in connections:
                connection.transport.abort()

    def show(self, state: Mapping[str, object]) -> None:
        """Send the whole state, so that a page needs no earlier message."""
        self._state = dict(state)
        broadcast(self.pages, json.dumps(state))

    def expect(self, number: int, wave: Wave) -> None:
        """Accept one report of this wave from each page."""
        self._recent_waves.append((number, wave))
        for unreported in self.pages.values():
            unreported[number] = wave
            if len(unreported) > RECENT_WAVES:
                del unreported[next(iter(unreported))]

    def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """Answer with a file or a refusal, or with None to open the socket."""
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        path = request.path.partition("?")[0]
        # Host stops DNS rebinding; Origin stops other sites that are open in the same browser.
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return connection.respond(HTTPStatus.FORBIDDEN, f"Open {self.url}\n")
        if origins != [f"http://{hosts[0]}"] and (origins or path == "/socket"):
            return connection.respond(HTTPStatus.FORBIDDEN, f"Open {self.url}\n")
        if path == "/socket":
            return None
        if not (file := self._files.get("/index.html" if path == "/" else path)):
            return connection.respond(HTTPStatus.NOT_FOUND, f"Open {self.url}\n")
        content_type, body = file
        policy = (
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
            f"connect-src 'self' ws://{hosts[0]}; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        headers = {
            "Content-Type": f"{content_type}; charset=utf-8",
            "Content-Length": str(len(body)),
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
            "Connection": "close",
        }
        return Response(HTTPStatus.OK, "OK", Headers(headers), body)

    async def _attend(self, page: ServerConnection) -> None:
        if len(self.pages) >= MAX_PAGES:
            await page.close(CloseCode.TRY_AGAIN_LATER, "too many pages")
            return
        self.pages[page] = dict(self._recent_waves)
        try:
            with suppress(ConnectionClosed):
                await page.send(json.dumps({**self._state, "texts": self._texts}))
                await page.close(CloseCode.POLICY_VIOLATION, await self._listen(page))
        except Exception as error:  # Ours, not the page's; websockets would only log it.
            self._on_error(error)
        finally:
            del self.pages[page]
            self._in_view_until_s.pop(page, None)

    async def _listen(self, page: ServerConnection) -> str:
        """Answer a page until it misbehaves, and then say how."""
        arrivals_s: deque[float] = deque(maxlen=MAX_MESSAGES_PER_S)
        while True:
            text = await page.recv()
            arrived_s = now_s()
            if len(arrivals_s) == MAX_MESSAGES_PER_S and arrived_s - arrivals_s[0] < 1:
                return "too many messages"
            arrivals_s.append(arrived_s)
            try:
                message = self._messages.validate_json(text)
            except ValidationError:
                return "unknown message"
            if isinstance(message, Press | Rating):
                self._on_input(message)
            elif isinstance(message, _Ping):
                self._in_view_until_s[page] = 0 if message.hidden else arrived_s + PAGE_SILENT_S
                await page.send(json.dumps({"pong": message.ping, "now_s": arrived_s}))
            elif (wave := self.pages[page].pop(message.drawn, None)) and (
                wave.start_s <= message.at_s <= arrived_s + MAX_LOOKAHEAD_S
            ):
                self._on_drawn(message.drawn, message.at_s)
