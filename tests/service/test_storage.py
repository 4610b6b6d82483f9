"""Migrations arrive at the declared tables, and what a released format stored opens whole."""

import gzip
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

import permlab
from permlab_services.context import Context
from permlab_services.settings import Settings
from permlab_services.storage.schema import metadata
from tests.rig.stack import PERMLAB, clean_environment

FORMATS = sorted(path for path in (Path(__file__).parents[1] / "fixtures" / "formats").iterdir() if path.name.isdigit())


def test_racing_first_starts_arrive_at_the_declared_tables_and_a_later_format_is_left_alone(mode, tmp_path, request):
    url = request.getfixturevalue("postgres").new_database() if mode == "cluster" else None
    context = Context(Settings(data_dir=tmp_path, database_url=url))
    command = [PERMLAB, "keys", "list"]
    environment = clean_environment(data_dir=tmp_path, database_url=url or "")
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda _: subprocess.run(command, env=environment).returncode, range(3))) == [0] * 3
    with context.database.writing() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(permlab.InputError, match="from a later permlab"):
        context.prepare_storage()


@pytest.mark.parametrize("stored", FORMATS, ids=lambda path: path.name)
def test_a_released_format_opens_whole(new_stack, mode, stored):
    stack = new_stack(mode, lease_seconds=1.5)
    if mode == "cluster":
        restore = [stack.postgres.bin / "psql", "--quiet", "--set", "ON_ERROR_STOP=1", stack.database_url]
        subprocess.run(restore, input=gzip.decompress((stored / "postgres.sql.gz").read_bytes()), check=True)
    else:
        (stack.folder / "permlab.sqlite").write_bytes(gzip.decompress((stored / "permlab.sqlite.gz").read_bytes()))
    then = json.loads(gzip.decompress((stored / f"{mode}.json.gz").read_bytes()))
    stack.start(workers=1).http.headers["Authorization"] = f"Bearer {then['key']}"

    for path, answer in then["answers"].items():
        now = stack.http.get(path).json()
        assert {key: now[key] for key in answer} == answer, path
    finished, result = then["finished"], then["answers"][f"/v1/jobs/{then['finished']}/result"]
    assert stack.sql("SELECT count(*) FROM null_scores WHERE job_id = :job", job=finished) == [(19,)]
    assert stack.http.get(f"/v1/jobs/{finished}/report.html").status_code == 200
    predictions = stack.http.post(f"/v1/jobs/{finished}/predict", json={"dataset_id": then["dataset"]}).json()
    scores = {sample["sample"]: sample["scores"] for sample in result["model"]["samples"]}
    for prediction in predictions["predictions"]:
        assert prediction["scores"] == pytest.approx(scores[prediction["sample"]])

    extended = stack.http.post(f"/v1/jobs/{finished}/extend", json={"permutations": 40}).json()["id"]
    for job in (then["unfinished"], extended):
        assert stack.result(job)["null_scores"][:19] == pytest.approx(result["null_scores"])
