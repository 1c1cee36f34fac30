"""The directory against fresh runs, after each step of a random story."""

import pytest

from tests.flows.stories import Story


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_after_each_step_the_ratings_are_a_fresh_runs(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Story(seed).play(10)
