"""What every request must pass. Any web site that the user has open can send requests to this machine."""

import ipaddress
import secrets
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 4_000_000  # of a request; the largest outline takes a quarter of that
_LOCAL = ("localhost", "127.0.0.1", "::1")
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "referrer-policy": "same-origin",  # the address holds the token
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class Guards:
    """The token is the query's `token` or the path's first part. It is in no cookie, which all ports would share."""

    def __init__(self, app: ASGIApp, token: str, host: str) -> None:
        self.app, self.token, self.host = app, token, host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal, body = self._refusal(scope), b""
        while not refusal:  # a body need not tell its length
            body += (message := await receive()).get("body", b"")
            refusal = _too_large(len(body))
            if not message.get("more_body"):
                break
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def again() -> Message:
            return unread.pop() if unread else await receive()

        await (refusal or self.app)(scope, again, with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        if not self._is_ours(host := headers.get("host", "")):
            return PlainTextResponse("This server answers only at the address that it printed.", 403)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("This server takes no requests from other sites.", 403)
        given = [*parse_qs(scope["query_string"].decode("latin-1")).get("token", ()), *scope["path"].split("/")[1:2]]
        if not any(secrets.compare_digest(each.encode(errors="replace"), self.token.encode()) for each in given):
            return PlainTextResponse("Open the whole address that `fenicseuclid serve` printed, with its token.", 403)
        length = headers.get("content-length", "0")
        return _too_large(int(length) if length.isdecimal() else 0)

    def _is_ours(self, host: str) -> bool:
        """A foreign name that resolves to this machine would make another site's page our own. A number cannot.

        The port may be any, as Docker and tunnels map it.
        """
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in (*_LOCAL, self.host.lower()) or (
                self.host not in _LOCAL and bool(ipaddress.ip_address(name))
            )
        except ValueError:
            return False


def _too_large(size: int) -> PlainTextResponse | None:
    return PlainTextResponse(f"A request may have {MOST_BYTES:,} bytes.", 413) if size > MOST_BYTES else None
