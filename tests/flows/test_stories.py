"""The directory against fresh runs, after each step of a random story."""

import pytest

from tests.flows.stories import Story


@pytest.mark.slow
def test_after_each_step_the_ratings_are_a_fresh_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Story(2).play(10)
