"""Copies of the package, as an upgrade and a locked-down machine leave them."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import EXAMPLE, ROOT

# The glazed heat balance calls the gap's convection, which is in another file.
DESIGN = """
from calib.physics.build import Build
from calib.physics.flat_plate import glazed_balance
print(glazed_balance(Build(), 10.0, 800.0, 340.0, 290.0).heat, len(glazed_balance.stats.cache_hits))
"""


@pytest.fixture
def copy(tmp_path):
    for package in ("calib", "warehouse", "tasks", "flows"):
        shutil.copytree(ROOT / package, tmp_path / "site" / package, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "site"


def python(site, script, *arguments, **environment):
    kept = {name: value for name, value in os.environ.items() if name not in ("WINDRATE_HOME", "XDG_CACHE_HOME")}
    settings = kept | {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"} | environment
    command = [sys.executable, "-P", "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=settings, cwd=site, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_change_to_a_callee_moves_the_result_and_a_damaged_cache_does_not(copy, tmp_path):
    def heat_and_hits():
        heat, hits = python(copy, DESIGN, WINDRATE_HOME=str(tmp_path / "home")).split()
        return float(heat), int(hits)

    before, _ = heat_and_hits()
    assert heat_and_hits() == (before, 1)
    for file in (tmp_path / "home").rglob("*.nbi"):
        file.write_bytes(file.read_bytes()[:50])
    assert heat_and_hits() == (before, 0)
    (gap := copy / "calib/physics/gap.py").write_text(gap.read_text().replace("0.0263 +", "0.0363 +"))
    assert heat_and_hits()[0] < before - 10
    assert not list(copy.rglob("*.nb[ic]"))


@pytest.mark.thorough
def test_check_and_rate_run_from_a_read_only_install_with_no_home(copy, tmp_path):
    """Permissions do not bind root, so nothing can be made below these folders' names either: they are files."""
    (nowhere := tmp_path / "no-home").touch()
    for folder in [path for path in copy.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    before = set(copy.rglob("*"))
    script = (
        "import sys; from flows.cli import app\n"
        "for name in ('check', 'rate'): assert not app([name, sys.argv[1]], standalone_mode=False)"
    )
    printed = python(copy, script, EXAMPLE / "collectors.csv", HOME=str(nowhere), NUMBA_OPT="0")
    assert "2.23 → 1.64" in printed
    assert set(copy.rglob("*")) == before
