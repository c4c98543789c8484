"""The read-only HTTP server."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from stream.monitoring.health import Health
from stream.monitoring.metrics import Metrics

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class ListenError(Exception):
    """The address cannot be listened on. The message is one line for the user."""


def create_app(metrics: Metrics, health: Health) -> web.Application:
    async def scrape(request: web.Request) -> web.Response:
        return web.Response(body=metrics.exposition(), headers={"Content-Type": _PROMETHEUS_TEXT})

    async def alive(request: web.Request) -> web.Response:
        return _verdict(health.stuck())

    async def ready(request: web.Request) -> web.Response:
        return _verdict(health.stuck() + health.unready())

    app = web.Application()
    app.add_routes(
        [web.get("/metrics", scrape), web.get("/healthz", alive), web.get("/readyz", ready)]
    )
    return app


@asynccontextmanager
async def serving(metrics: Metrics, health: Health, host: str, port: int) -> AsyncIterator[str]:
    """Serve on the running loop, and yield the URL. Port 0 picks a free one."""
    runner = web.AppRunner(create_app(metrics, health), access_log=None, shutdown_timeout=1)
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
        yield f"http://{shown}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


def _verdict(problems: list[str]) -> web.Response:
    return web.Response(status=503 if problems else 200, text="\n".join(problems or ["ok"]) + "\n")
