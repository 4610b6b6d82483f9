"""`permlab keys`. It works on the storage that the PERMLAB_* settings name, with the service running or not."""

import sys
from typing import Annotated

import typer

from permlab_cli.service_commands import open_storage
from permlab_cli.terminal import aligned, say

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@app.command()
def create(project: str) -> None:
    """Print a new key for a project. What was stored before any key existed belongs to the project 'default'."""
    from permlab_services.keys import create_key

    say(create_key(open_storage(), project))
    say("Keep this key: it cannot be shown again. Every request now needs one.", sys.stderr)


@app.command("list")
def list_() -> None:
    """List the keys, without their secrets."""
    from permlab_services.keys import list_keys

    rows = [
        (key.id, key.project, f"{key.created_at:%Y-%m-%d}", f"{key.revoked_at:%Y-%m-%d}" if key.revoked_at else "")
        for key in list_keys(open_storage())
    ]
    say(aligned([("id", "project", "created", "revoked"), *rows]))


@app.command()
def revoke(key_id: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    """Revoke a key, at once and for good."""
    from permlab_services.keys import revoke_key

    revoke_key(open_storage(), key_id)
    say(f"Revoked {key_id}.", sys.stderr)
