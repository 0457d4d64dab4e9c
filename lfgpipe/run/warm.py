"""A warm start for local steps.

Importing pandas, Arrow and DuckDB takes most steps longer than their work. So while Snakemake starts, a
server imports them once, and each step is a fork of it. The process that Snakemake started hands over its
arguments and its log, and waits. With no server, as on a cluster, that process does the step itself.
"""

import contextlib
import importlib
import json
import os
import signal
import socket
import threading
from collections.abc import Callable
from pathlib import Path

from lfgpipe.run.guard import POLL_S, SOCKET

_PRELOADED = ("ingest", "assign", "project", "store")


def _work(client: socket.socket, step: Callable[..., int]) -> None:
    _, descriptors, _, _ = socket.recv_fds(client, 1, 1)
    for stream in (1, 2):
        os.dup2(descriptors[0], stream)
    arguments = json.loads(client.makefile().readline())
    # The client sends nothing more, so the read returns only if it was killed.
    threading.Thread(target=lambda: (client.recv(1), os._exit(1)), daemon=True).start()
    client.sendall(bytes([step(*arguments)]))


def _serve(listener: socket.socket, parent: int, step: Callable[..., int]) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for rule in _PRELOADED:
        importlib.import_module(f"lfgpipe.steps.{rule}")
    listener.settimeout(POLL_S)
    while os.getppid() == parent:
        with contextlib.suppress(TimeoutError), listener.accept()[0] as client:
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                listener.close()
                return _work(client, step)


def start_server(step: Callable[..., int]) -> None:
    """Fork a server that lives as long as this process. Call it before any thread is started."""
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(SOCKET)
            Path(SOCKET).chmod(0o600)
        except OSError:
            return  # a file system without sockets: the steps start cold
        listener.listen()
        parent = os.getpid()
        if os.fork() == 0:
            try:
                for stream in (1, 2):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                _serve(listener, parent, step)
            finally:
                os._exit(0)


def hand_over(arguments: list[str]) -> int | None:
    """The exit code of the step as the server ran it, or None if there is no server."""
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(SOCKET)
        except OSError:
            return None
        socket.send_fds(server, [b"."], [2])
        server.sendall(json.dumps(arguments).encode() + b"\n")
        return (server.recv(1) or b"\x01")[0]
