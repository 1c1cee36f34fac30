"""Settings files that are recovered, passed over or unfit."""

from pathlib import Path

import pytest

from calib.records.findings import InputError
from flows import api
from tests.support import write
from warehouse.readers.config import StoredConfig, load_config, warn_of_unused
from warehouse.readers.sources.files import DEFAULT_RATING_DAYS

COLLECTOR = "collector_id,kind,standard,gross_area_m2,eta0,a1\nA,glazed,ashrae93,2,0.72,4\n"
SETTINGS = (
    "rating_wind = '3m/s'\ncorrelations = ['watmuff']\n[[amend]]\nrecord_id = 'A'\nset = {eta0 = 0.6}\nreason = 'é'\n"
)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("inbox"), c=COLLECTOR)
    write(Path("other"), c=COLLECTOR.replace("A,", "B,"))


def assert_the_recipe_gives_the_same_ratings():
    api.inputs("recovered")
    again = api.rate("recovered").table.corrected_kwh
    assert again.tolist() == api.sql("FROM og100_ratings").corrected_kwh.tolist()


def test_recovered_inputs_from_two_folders_keep_their_settings_file(server):
    Path("inbox/windrate.toml").write_text(SETTINGS, encoding="utf-8")
    api.run(["inbox", "other"])
    assert_the_recipe_gives_the_same_ratings()
    assert Path("recovered/windrate.toml").read_text(encoding="utf-8") == SETTINGS


def test_recovered_inputs_keep_a_wind_option_and_the_files_that_the_settings_name(server):
    write(Path("conf"), days=DEFAULT_RATING_DAYS.read_text().replace(",1,", ",0.5,"))
    files = "rating_days = 'days.csv'\nwind_tested = ['../other']\nignore = ['inbox']\n"
    Path("conf/own.toml").write_text(files + SETTINGS, encoding="utf-8")
    api.run("inbox", config="conf/own.toml", wind="1m/s")
    assert_the_recipe_gives_the_same_ratings()
    assert Path("recovered/.settings/conf/own.toml").exists()


def test_a_written_settings_file_gives_the_same_settings():
    mapping = api.layout("inbox/c.csv")
    Path("first.toml").write_text(SETTINGS + mapping, encoding="utf-8")
    summary = load_config("first.toml").summary()
    Path("second.toml").write_bytes(StoredConfig(summary, {}).as_toml())
    assert load_config("second.toml").summary() == summary


def test_a_settings_file_that_is_passed_over_is_reported():
    for folder in ("inbox", "inbox/sub", "inbox/old", "inbox/.hidden"):
        (write(Path(folder)) / "windrate.toml").write_text("ignore = ['old']")
    config = warn_of_unused(load_config("inbox/windrate.toml"), "inbox/windrate.toml", ["inbox", "other/c.csv"])
    assert [(f.code, Path(f.source)) for f in config.findings] == [("passed_over", Path("inbox/sub/windrate.toml"))]


def test_a_run_warns_of_a_settings_file_in_a_subfolder(server):
    (write(Path("inbox/sub")) / "windrate.toml").write_text("rating_wind = '1m/s'")
    for result in (api.run("inbox"), api.check("inbox")):
        assert [Path(f.source) for f in result.findings if f.code == "passed_over"] == [Path("inbox/sub/windrate.toml")]


UNFIT = {
    "nested lists": ("keep = " + "[" * 5000 + "]" * 5000, "nested"),
    "nested tables": ("[" + ".".join(["load"] * 5000) + "]", "nested"),
    "long integer": ("retest_years = " + "9" * 5000, "too large"),
    "long hexadecimal": ("rating_wind = 0x" + "f" * 5000, "rating_wind: .* too large"),
    "NUL in rating_days": ('rating_days = "a\\u0000"', "rating_days: .* NUL"),
    "NUL in wind_tested": ('wind_tested = ["a\\u0000"]', "wind_tested: .* NUL"),
    "NUL in font": ('notice.font = "a\\u0000"', "notice: .* NUL"),
}


@pytest.mark.parametrize("fault", UNFIT)
def test_an_unfit_value_is_refused_with_the_file_and_the_cause(fault):
    text, cause = UNFIT[fault]
    Path("windrate.toml").write_text(text)
    with pytest.raises(InputError, match=rf"windrate\.toml: .*{cause}"):
        load_config("windrate.toml")
