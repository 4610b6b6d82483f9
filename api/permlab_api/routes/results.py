from collections.abc import Awaitable, Callable

from fastapi import APIRouter, Response

from permlab.exports import TABLES
from permlab.result import Result
from permlab_api.access import Project, Service
from permlab_api.problems import documented
from permlab_services import results

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=documented(401, 403, 404, 409, 422, 503))


class CsvResponse(Response):
    media_type = "text/csv"


@router.get("/result", response_model=Result)
def get_result(job_id: str, service: Service, project: Project) -> Response:
    """The result, exactly as it was stored."""
    return Response(results.result_json(service.context, project, job_id), media_type="application/json")


def _download(name: str) -> Callable[..., Awaitable[Response]]:
    async def download(job_id: str, service: Service, project: Project) -> Response:
        table = await service.offload(results.result_csv, project, job_id, name)
        return CsvResponse(table, headers={"Content-Disposition": f'attachment; filename="{name}.csv"'})

    return download


for _name in TABLES:
    router.get(f"/{_name}.csv", name=f"download_{_name}", response_class=CsvResponse)(_download(_name))
