"""The HTTP application."""

from collections.abc import Mapping

from fastapi import FastAPI
from fastapi.responses import JSONResponse

from binmate.daemon.runner import Runner


def create_app(runners: Mapping[str, Runner], host: str) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.get("/healthz")
    async def healthz() -> dict[str, bool]:
        return {"ok": True}

    @app.get("/readyz")
    async def readyz() -> JSONResponse:
        healths = {name: runner.health for name, runner in runners.items()}
        ready = all(health.state == "online" for health in healths.values())
        lines = {name: {"state": h.state, "reason": h.reason} for name, h in healths.items()}
        return JSONResponse({"ready": ready, "lines": lines}, 200 if ready else 503)

    return app
