import dagster as dg
import pytest

from orchestration.graph import run_history
from orchestration.graph.instance import open_instance

SUCCESS, STARTED = dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.STARTED


@pytest.mark.slow
@pytest.mark.parametrize(("is_shared", "job"), [(True, "build"), (False, "their_job")])
def test_the_runs_of_other_projects_are_left_alone(is_shared, job, home, tmp_path, monkeypatch):
    monkeypatch.setattr(run_history, "RUNS_KEPT", 1)
    monkeypatch.setattr(run_history, "_LONGEST_START_SECONDS", -1)
    shared = {"telemetry": {"enabled": False}}
    with (
        dg.DagsterInstance.local_temp(str(tmp_path), shared) if is_shared else open_instance(home) as instance
    ):
        theirs = [instance.add_run(dg.DagsterRun(job, status=x)).run_id for x in (SUCCESS, SUCCESS, STARTED)]
        ours = [
            instance.add_run(dg.DagsterRun("any", status=x, tags=run_history.OUR_RUN)).run_id
            for x in (SUCCESS, STARTED)
        ]
        run_history.tidy_history(instance)
        statuses = {run.run_id: run.status for run in instance.get_runs()}
    assert statuses == dict(zip(theirs, (SUCCESS, SUCCESS, STARTED), strict=True)) | {
        ours[1]: dg.DagsterRunStatus.FAILURE
    }
