from tasks.engine import Engine
from tasks.engine.step import Step
from warehouse.store.files import Files
from warehouse.store.listing import Owner


def reciprocals(_, jobs):
    return [{"og100_by_correlation": [{"corrected_kwh": 1 / job}]} for job in jobs]


STEP = Step("reciprocal", "Dividing", ("og100_by_correlation",), reciprocals, 4, 0.0)


def run(engine, **jobs):
    keys = {Owner(name): STEP.key(job) for name, job in jobs.items()}
    return engine.run(STEP, keys, lambda owner: jobs[owner.collector_id], None)


def test_a_job_that_fails_is_refused_alone_and_equal_jobs_share_a_result():
    stored = run(engine := Engine(), five=5, nought=0, two=2, twin=2, one=1, four=4)
    table = engine.table(stored, "og100_by_correlation").to_pydict()
    assert dict(zip(table["collector_id"], table["corrected_kwh"], strict=True)) == {
        "five": 0.2, "two": 0.5, "twin": 0.5, "one": 1, "four": 0.25,
    }  # fmt: skip
    assert stored.refused == {Owner("nought")}
    assert len(stored.computed) == 5


def test_stored_results_are_reused_and_a_damaged_one_is_only_work_to_do_again(tmp_path):
    first = run(Engine(Files(tmp_path)), a=1, b=2)
    assert run(Engine(Files(tmp_path)), a=1, b=2, c=8).computed == {STEP.key(8)}
    (tmp_path / first.uses[Owner("a")].file).write_bytes(b"PAR1 cut short")
    assert run(Engine(Files(tmp_path)), a=1, c=8).computed == {STEP.key(1)}
