"""A finished job's report, headed by the job's name or else its dataset's."""

from permlab.report.page import report_body, report_html
from permlab_services.context import Context
from permlab_services.datasets import get_dataset
from permlab_services.jobs import get_job
from permlab_services.results import get_result


def job_title(context: Context, project: str, job_id: str) -> str:
    job = get_job(context, project, job_id)
    return job.name or get_dataset(context, project, job.dataset_id).name


def report_file(context: Context, project: str, job_id: str) -> str:
    return report_html(get_result(context, project, job_id), job_title(context, project, job_id))


def report_for_page(context: Context, project: str, job_id: str, tables_at: str) -> str:
    return report_body(get_result(context, project, job_id), job_title(context, project, job_id), tables_at=tables_at)
