"""The read-only HTTP server."""

import os
from collections.abc import AsyncIterator, Container
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from importlib.resources import files
from ipaddress import ip_address
from typing import get_type_hints
from urllib.parse import unquote

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import generate_latest

from stream.monitoring.api.answers import Problem
from stream.monitoring.api.endpoints import ENDPOINTS, Api, Refusal
from stream.monitoring.api.openapi import openapi
from stream.monitoring.api.paths import NETWORKS, reading_of
from stream.monitoring.api.queries import BadQuery, parse
from stream.monitoring.metrics.collector import Metrics
from stream.monitoring.metrics.health import Health
from stream.network.errors import quote

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"
# Not the system's table: some give .js a type that browsers refuse for a module.
_FILE_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_NO_SUCH_PATH = "there is no such path; /api/openapi.json lists them"
_HOSTS = web.AppKey("hosts", set[str])
"""Where this has a name, only it and the names of loopback are answered."""


class ListenError(Exception):
    """The address cannot be listened on. The message is one line for the user."""


def health_app(health: Health) -> web.Application:
    """An application that has ``/healthz`` and ``/readyz``, to which the caller adds its routes."""

    async def alive(request: web.Request) -> web.Response:
        return _verdict(health.stuck())

    async def ready(request: web.Request) -> web.Response:
        return _verdict(health.stuck() + health.unready())

    app = web.Application(middlewares=[_guard])
    app.add_routes([web.get("/healthz", alive), web.get("/readyz", ready)])
    return app


def create_app(metrics: Metrics, health: Health) -> web.Application:
    api = Api(metrics, health)

    async def scrape(request: web.Request) -> web.Response:
        body = generate_latest(health) + await metrics.scrape()
        return web.Response(body=body, headers={"Content-Type": _PROMETHEUS_TEXT})

    async def description(request: web.Request) -> web.Response:
        return _json(openapi())

    async def close(app: web.Application) -> None:
        api.close()

    app = health_app(health)
    app.add_routes(
        [
            web.get("/metrics", scrape),
            web.get("/api/openapi.json", description),
            *_api_routes(api, metrics.fleet.networks),
            *_page_routes(),
        ]
    )
    app.on_cleanup.append(close)
    return app


def serving(
    metrics: Metrics, health: Health, host: str, port: int
) -> AbstractAsyncContextManager[str]:
    """Serve a worker's page, API and metrics, as :func:`listening` does."""
    return listening(create_app(metrics, health), host, port)


@asynccontextmanager
async def listening(app: web.Application, host: str, port: int) -> AsyncIterator[str]:
    """Serve on the running loop, and yield the URL. Port 0 picks a free one."""
    hosts = app[_HOSTS] = set[str]()
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    shown = f"[{host}]" if ":" in host else host
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            # asyncio's own text repeats the address; a failed name look-up has a negative number.
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise ListenError(
                f"cannot listen on {shown}:{port}: {str(cause).lower()}. "
                "Choose another address with --http."
            ) from error
        if all(_is_loopback(address[0]) for address in runner.addresses):
            hosts.add(host.lower())
        yield f"http://{shown}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        _check_host(request)
        response = await handler(request)
    except Refusal as refusal:
        response = _json(refusal.problem, refusal.status)
    except BadQuery as error:
        response = _json(Problem(str(error)), 400)
    except web.HTTPNotFound:
        response = _json(Problem(_NO_SUCH_PATH), 404)
    except web.HTTPMethodNotAllowed:
        response = _json(Problem("this server is read-only; use GET"), 405)
        response.headers["Allow"] = "GET, HEAD"
    if response.status == 503:
        response.headers["Retry-After"] = "1"
    response.headers.update(_HEADERS)
    return response


def _check_host(request: web.Request) -> None:
    """A web site could point its own name at loopback, and read us through a visitor's browser."""
    allowed, given = request.app.get(_HOSTS), request.headers.get("Host")
    if allowed and given is not None:
        name = given[1:].partition("]")[0] if given.startswith("[") else given.partition(":")[0]
        if name.lower() not in allowed and not _is_loopback(name.lower()):
            error = f"the Host {quote(given)} is refused while on loopback; use localhost"
            raise Refusal(403, Problem(error))


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _api_routes(api: Api, networks: Container[str]) -> list[web.RouteDef]:
    methods = dict(ENDPOINTS)
    kinds = {path: get_type_hints(method)["query"] for path, method in methods.items()}

    async def answer(request: web.Request, path: str, *ids: str) -> web.Response:
        return _json(await methods[path](api, parse(kinds[path], request.query), *ids))

    def route(path: str) -> web.RouteDef:
        async def plainly(request: web.Request) -> web.Response:
            return await answer(request, path, *request.match_info.values())

        return web.get(path, plainly)

    async def of_network(request: web.Request) -> web.Response:
        segments = [*map(unquote, request.rel_url.raw_path.split("/")[NETWORKS.count("/") :])]
        path, ids, is_plain = reading_of(segments, networks)
        if not is_plain and ids[0] not in networks and segments[0] in networks:
            raise web.HTTPNotFound
        try:
            return await answer(request, path, *ids)
        except Refusal as refusal:
            if refusal.status == 404 and not is_plain and ids[0] not in networks:
                refusal.problem.error = f"{_NO_SUCH_PATH}. If it is an id: {refusal.problem.error}"
            raise

    others = [route(path) for path in methods if not path.startswith(NETWORKS)]
    return [*others, web.get(NETWORKS + r"{rest:[\s\S]+}", of_network)]


def _page_routes() -> list[web.RouteDef]:
    def route(name: str, body: bytes, content_type: str) -> web.RouteDef:
        async def send(request: web.Request) -> web.Response:
            return web.Response(body=body, content_type=content_type, charset="utf-8")

        return web.get("/" if name == "index.html" else f"/page/{name}", send)

    return [
        route(file.name, file.read_bytes(), content_type)
        for file in files("stream.monitoring").joinpath("page").iterdir()
        if (content_type := _FILE_TYPES.get(file.name.rpartition(".")[2]))
    ]


def _json(answer: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(answer)
    return web.Response(body=body, status=status, content_type="application/json")


def _verdict(problems: list[str]) -> web.Response:
    return web.Response(status=503 if problems else 200, text="\n".join(problems or ["ok"]) + "\n")
