"""Serving the app, and who may reach it."""

from __future__ import annotations

import errno
import ipaddress
import logging
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import flask
import waitress
from dash import Dash
from plotly.io.json import to_json_plotly

import twin
from dashboards._app import build_app
from dashboards._catalogue import Catalogue
from dashboards._jobs import Jobs
from dashboards._pages import PAGES
from dashboards._screen import Screen

LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})
THREADS, MOST_REQUEST_BYTES = 8, 1_000_000


@dataclass(frozen=True)
class Access:
    """The names that a request's Host header may hold, and whether the form may start jobs."""

    names: frozenset[str]
    may_run_jobs: bool

    @classmethod
    def of(cls, host: str, allow_remote: bool, allow_jobs: bool | None, allowed_hosts: Iterable[str]) -> Access:
        others = {_name_in(name) or name for name in allowed_hosts}
        if not _is_loopback(host):
            if not allow_remote:
                raise twin.InputError(
                    f"--host {host}: anyone who can reach this address could read every run, with no password. "
                    "Add --allow-remote if that is what you want."
                )
            others.add(socket.gethostname().lower())
        is_private = _is_loopback(host) and not others
        return cls(LOOPBACK_NAMES | {host.lower(), *others}, is_private if allow_jobs is None else allow_jobs)


def serve(
    folder: Path | str,
    *,
    port: int = 8050,
    host: str = "127.0.0.1",
    allow_remote: bool = False,
    allow_jobs: bool | None = None,
    allowed_hosts: Iterable[str] = (),
    on_ready: Callable[[str], object] | None = None,
) -> None:
    """Serve every run under `folder` until interrupted. `on_ready` is given the address once it can be opened.

    Port 0 takes a free one. A `host` other than the loopback needs `allow_remote`. Requests must name this machine or
    one of `allowed_hosts`. The what-if form runs jobs if only this machine can reach it, unless `allow_jobs` decides.
    """
    access, catalogue = Access.of(host, allow_remote, allow_jobs, allowed_hosts), Catalogue(folder)
    jobs = Jobs(catalogue.folder, lambda: catalogue.runs(fresh=True))
    with _listen(host, port) as listener:
        app = guarded(build_app(catalogue, jobs if access.may_run_jobs else None), access)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # Waitress would warn of every short queue.
        server = waitress.create_server(
            app.server, sockets=[listener], threads=THREADS, max_request_body_size=MOST_REQUEST_BYTES, ident="twin"
        )
        _load_libraries()
        _warm_up(app, catalogue)
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        try:
            if on_ready:
                on_ready(f"http://{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}/")
            server.run()
        finally:
            jobs.cancel()
            server.close()
    raise KeyboardInterrupt  # This is the only way to make waitress return, and it catches the exception.


def guarded(app: Dash, access: Access) -> Dash:
    """Refuse other hosts' names and other sites' pages, and let the browser load nothing from elsewhere."""
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )

    def refuse_strangers() -> flask.Response | None:
        host, origin = flask.request.headers.get("Host", ""), flask.request.headers.get("Origin")
        if _name_in(host) not in access.names:
            said = "Unknown Host header. To use this name, start the dashboard with --allow-host NAME."
            return flask.Response(said, 400, mimetype="text/plain")
        if origin is not None and origin.partition("://")[2].lower() != host.lower():
            return flask.Response("Requests from other sites are refused.", 403, mimetype="text/plain")
        return None

    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update({"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff"})
        return response

    app.server.before_request_funcs.setdefault(None, []).insert(0, refuse_strangers)
    app.server.after_request(add_headers)
    return app


def _name_in(host: str) -> str | None:
    """A Host header without its port."""
    with suppress(ValueError):
        if (parts := urlsplit(f"//{host}")).netloc == host and "@" not in host:
            return parts.hostname
    return None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise twin.InputError(f"Port {port} is in use. Give another with --port, or 0 for any free one.") from error
        raise twin.InputError(f"Cannot listen on {host}, port {port}: {error}. Check --host and --port.") from error


def _load_libraries() -> None:
    """`twin` imports on first use, which is best not left to several threads at once."""
    for name in ("load_plan", "load_study", "load_validation", "load_whatif", "load_dispatch", "finance", "compare"):
        getattr(twin, name)


def _warm_up(app: Dash, catalogue: Catalogue) -> None:
    """Read each page's first run before the address is given out. In a thread, this would slow the first visit."""
    app.server.test_client().get("/")
    for slug in PAGES:
        to_json_plotly(Screen.at(catalogue.runs(), {"page": slug}).body(may_run_jobs=False))
