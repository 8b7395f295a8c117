"""Serves the view's page and its state, to this computer alone."""

import json
import secrets
import socketserver
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any

_POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'"
_FILES = {
    "": ("view.html", "text/html"),
    "view.js": ("view.js", "text/javascript"),
    "view.css": ("view.css", "text/css"),
}


class ViewServer(socketserver.ThreadingTCPServer):
    """Its ``url`` has a secret, so that no other page or user can read a participant's data."""

    daemon_threads = True

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Request)
        self.host, self.root = f"127.0.0.1:{self.server_address[1]}", f"/{secrets.token_urlsafe()}/"
        self.url = f"http://{self.host}{self.root}"
        folder = resources.files(__package__)
        self.served = {
            self.root + path: (folder.joinpath(name).read_bytes(), kind)
            for path, (name, kind) in _FILES.items()
        }

    def show(self, state: dict[str, Any]) -> None:
        self.served[f"{self.root}state"] = json.dumps(state).encode(), "application/json"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser may go at any time."""


class _Request(BaseHTTPRequestHandler):
    server: ViewServer

    def do_GET(self) -> None:
        if self.headers.get("Host") != self.server.host or self.path not in self.server.served:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        body, kind = self.server.served[self.path]
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """Twenty requests a second are not worth printing."""
