"""What a route needs: the running service, and the project that its caller may act for."""

import ipaddress
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from permlab_api.offload import Offloader
from permlab_services.context import Context, Dispatcher
from permlab_services.keys import OPEN_PROJECT, project_of
from permlab_services.sweep import Sweeper

_bearer = HTTPBearer(auto_error=False, description="A key from `permlab keys create`; not needed until one exists.")


@dataclass(frozen=True)
class Running:
    context: Context
    dispatcher: Dispatcher
    sweeper: Sweeper
    offload: Offloader


async def _running(request: Request) -> Running:
    running: Running = request.app.state.running
    return running


Service = Annotated[Running, Depends(_running)]


def _project(
    request: Request, service: Service, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    return project_for(request, service.context, bearer.credentials if bearer else None)


Project = Annotated[str, Depends(_project)]
IdempotencyKey = Annotated[
    str | None,
    Header(pattern=r"^[ -~]{1,200}$", description="Repeating a request with the same key creates nothing new."),
]


def project_for(request: Request, context: Context, secret: str | None) -> str:
    project = project_of(context, secret)
    if project is not None:
        return project
    # With no keys, any page open in the user's browser could otherwise reach the service, or rebind a name to it.
    if not (is_loopback(_host_name(request)) and request.client and is_loopback(request.client.host)):
        raise HTTPException(403, "Without API keys this service answers only at localhost. See `permlab keys create`.")
    refuse_other_origins(request)
    return OPEN_PROJECT


def refuse_other_origins(request: Request) -> None:
    origin = request.headers.get("origin")
    if origin is not None and origin.partition("://")[2] != request.headers.get("host"):
        raise HTTPException(403, "Requests from other web sites are refused.")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _host_name(request: Request) -> str:
    host = request.headers.get("host", "")
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
