"""`serve`: the page, with the functions of `_views` behind it."""

import os
import secrets
import shutil
import socket
import subprocess
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from fenicseuclid.errors import InputError

_VIEWS = "fenicseuclid.commands._views"
_OF_THE_LOAD = ("window", "delay", "rate", "stroke", "calibration", "curves", "temperature", "assume")
_OF_THE_SHAPE = ("outline", "holes", "width", "strip", "dogbone", "drawing", "where", "through", "thickness")
_OF_THE_LAB = ("tolerances", "camera")


def serve(folder: Path, host: str, port: int, opens_browser: bool, say: Callable[[str], None]) -> None:
    """Until Ctrl-C."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the one that holds the test's files")
    if not all(map(find_spec, ("starlette", "uvicorn", "tomlkit"))):
        raise InputError('the page needs the extra "web": pip install ".[web]" in a clone')
    try:
        listening = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on {host}, port {port} ({error}); choose another --port or --host") from None
    token = secrets.token_urlsafe(24)
    name = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    address = f"http://{name}:{listening.getsockname()[1]}/?token={token}"
    say(f"{address}\nOpen this address to set up the test in {folder.resolve()}. Ctrl-C stops the server.")
    if opens_browser:
        threading.Thread(target=_open, args=(address,), daemon=True).start()

    from fenicseuclid.web.jobs import preload

    preload(f"{_VIEWS}.warm")  # beside the server's own start
    from fenicseuclid.web.app import Functions, View
    from fenicseuclid.web.server import run

    views = {
        "found": View(f"{_VIEWS}.files:found", None),
        "files": View(f"{_VIEWS}.files:files", (*_OF_THE_SHAPE, *_OF_THE_LAB, "window", "delay", "assume")),
        "backdrop": View(f"{_VIEWS}.specimen:backdrop", (*_OF_THE_SHAPE, *_OF_THE_LAB, *_OF_THE_LOAD)),
        "specimen": View(f"{_VIEWS}.specimen:specimen", _OF_THE_LOAD),
        "load": View(f"{_VIEWS}.load:load", ("tolerances",)),
        "result": View(f"{_VIEWS}.law:result", None, watches="result.json"),
    }
    functions = Functions(
        views, f"{_VIEWS}.files:draft", f"{_VIEWS}.gestures:reshape", f"{_VIEWS}.law:fit", f"{_VIEWS}.law:card"
    )
    with listening, suppress(KeyboardInterrupt):
        run(listening, folder, functions, token, host)


def _open(address: str) -> None:
    """In WSL, the browser is Windows'. Without a screen, `webbrowser` would start one in the terminal."""
    if "WSL_DISTRO_NAME" in os.environ and (windows := shutil.which("rundll32.exe")):
        subprocess.run([windows, "url.dll,FileProtocolHandler", address], capture_output=True, check=False)
    elif os.uname().sysname == "Darwin" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
        webbrowser.open(address)
