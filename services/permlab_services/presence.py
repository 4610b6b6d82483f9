"""Which workers are alive."""

import socket

from sqlalchemy import Connection, func, select

from permlab_services.context import Context
from permlab_services.ids import new_id
from permlab_services.storage.schema import chunks, workers


def new_worker_id() -> str:
    """It starts with the host's name, so that a log line or a row leads to the machine."""
    return f"{socket.gethostname()}/{new_id('worker')}"


def has_worker_on_this_host(context: Context) -> bool:
    here = workers.c.id.startswith(f"{socket.gethostname()}/", autoescape=True)
    with context.database.reading() as connection:
        return bool(connection.scalar(select(func.count()).where(here, workers.c.lease_until > context.database.clock)))


def announce(context: Context, connection: Connection, worker_id: str) -> None:
    until = context.database.clock + context.settings.lease_seconds
    insert = context.database.upsert(workers).values(id=worker_id, engine=context.engine, lease_until=until)
    connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_={"lease_until": until}))


def withdraw(connection: Connection, worker_id: str) -> None:
    connection.execute(workers.delete().filter_by(id=worker_id))


def report_death(context: Context, worker_id: str) -> None:
    """Spare the wait for a lease to run out, when the worker is known to be gone."""
    with context.database.writing() as connection:
        connection.execute(chunks.update().filter_by(state="running", worker_id=worker_id).values(lease_until=0))
        withdraw(connection, worker_id)


def live_workers(context: Context, connection: Connection) -> dict[str, int]:
    """How many worker processes run each engine."""
    alive = select(workers.c.engine, func.count()).where(workers.c.lease_until > context.database.clock)
    return dict(connection.execute(alive.group_by(workers.c.engine)).all())
