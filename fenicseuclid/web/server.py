"""Serves the page on a socket that is open already."""

import socket
from pathlib import Path

import uvicorn

from fenicseuclid.web.app import Functions, Page
from fenicseuclid.web.folder import Folder
from fenicseuclid.web.guards import Guards

_LEAVING = 3  # s that requests and jobs have to end, after Ctrl-C


def run(listening: socket.socket, folder: Path, functions: Functions, token: str, host: str) -> None:
    page = Page(Folder(folder), functions, token)
    config = uvicorn.Config(
        Guards(page.app(), token, host),
        log_level="warning",  # the log of requests would hold the token
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_LEAVING,
    )
    try:
        uvicorn.Server(config).run([listening])
    finally:
        for job in page.jobs.values():
            job.cancel()
        for job in page.jobs.values():
            job.wait(_LEAVING)
