import errno
from pathlib import Path

import pytest

from flows import api
from tasks.engine import prefect_runner
from tests.support import said


@pytest.fixture
def failing(monkeypatch):
    """Makes reading systems.csv fail a number of times, and shortens the waits."""
    real, tries = Path.read_bytes, []
    monkeypatch.setattr(prefect_runner, "on_files", prefect_runner.on_files.with_options(retry_delay_seconds=0.01))

    def arrange(times):
        def read_bytes(path):
            if path.name == "systems.csv":
                tries.append(path)
                if len(tries) <= times:
                    raise OSError(errno.EIO, "Input/output error")
            return real(path)

        monkeypatch.setattr(Path, "read_bytes", read_bytes)
        return tries

    return arrange


def test_transient_read_error_is_retried(server, inbox, tmp_path, failing):
    tries = failing(2)
    assert api.run(inbox, warehouse=tmp_path / "out").counts["systems"] == 6
    assert len(tries) == 3


def test_lasting_read_error_refuses_that_file_alone(server, inbox, tmp_path, failing):
    failing(99)
    result = api.run(inbox, warehouse=tmp_path / "out")
    assert result.counts["collectors"] == 10
    assert "systems.csv: it cannot be read: Input/output" in said(result.findings, "refused")
