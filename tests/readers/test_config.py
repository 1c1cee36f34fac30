"""The settings file."""

from warehouse.readers.config import load_config


def test_settings_take_any_letter_case(tmp_path):
    (path := tmp_path / "windrate.toml").write_text(
        'energy_unit = "KBTU"\nsky_model = "Perez"\ncorrelations = ["McAdams"]\n'
        '[site_wind]\nmodel = "Sherman_Grimsrud"\nterrain = "iv"\nshielding = "ii"\n'
    )
    found = load_config(path).settings
    assert (found.energy_unit, found.correlations, found.site_wind.terrain) == ("kBtu", ("mcadams",), "IV")
