"""Who is looking at a page, and whether a form really came from one of ours."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request

from permlab_api.access import Service, project_for, refuse_other_origins

# It holds the key itself, so revoking the key ends the sign-in.
KEY_COOKIE = "permlab_key"


def bearer_key(request: Request) -> str | None:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    return key.strip() if scheme.lower() == "bearer" else None


def refuse_cross_site(request: Request) -> None:
    """Browsers say where a form was sent from, in headers that no page can forge. A cookie alone is not enough."""
    site = request.headers.get("sec-fetch-site")
    if site is None and "origin" in request.headers:
        refuse_other_origins(request)
    elif site not in (None, "same-origin") or (site is None and _rests_on_cookie(request)):
        raise HTTPException(403, "Forms are accepted only from permlab's own pages. Open the page and try again.")


def _rests_on_cookie(request: Request) -> bool:
    return KEY_COOKIE in request.cookies and bearer_key(request) is None


def _visitor(request: Request, service: Service) -> str:
    key = bearer_key(request) or request.cookies.get(KEY_COOKIE)
    project = project_for(request, service.context, key)
    request.state.signed_in_to = project if _rests_on_cookie(request) else None
    return project


Visitor = Annotated[str, Depends(_visitor)]
