import pytest

pytest.register_assert_rewrite("tests.readers.support", "tests.readers.weather_files")
