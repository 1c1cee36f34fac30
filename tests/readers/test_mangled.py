"""No mangled input ends in a traceback or a hang: each gives ratings that are finite, or findings that say why not."""

import faulthandler
import gzip
import io
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

from calib.records.codes import CODES
from calib.records.collector import Collector
from calib.records.system import System
from flows import in_memory
from tasks.correct import correct
from tasks.gather import findings_of
from tasks.judge import judge
from tasks.rate_collectors import rate_collectors
from tasks.rate_systems import rate_systems
from tests import sheets
from tests.readers.support import IDF, LAYOUTS, SAM, SAVED_AS, as_text, mangled, zipped
from tests.readers.weather_files import few_columns_of_tmy3, in_other_units, meteonorm, pvgis_csv, pvgis_epw
from tests.support import CASES, COLLECTORS, SYSTEMS, read, said
from warehouse.readers.formats import UNEXPECTED
from warehouse.readers.sources.files import example_weather

RIG = "collector_id,kind,standard,gross_area_m2\nrig,unglazed,iso9806:2013,1.66\n"
SLOW_TO_RATE = ("systems", "collectors")


def steady_points():
    """Return a steady test of RIG, at three winds and four temperatures, with a little noise."""
    chance = np.random.default_rng(0)
    wind, excess = (grid.ravel() for grid in np.meshgrid([0.5, 1.5, 3.0], np.repeat([0.0, 6, 12, 18], 3)))
    sun = chance.uniform(750, 950, len(wind))
    heat = (0.82 - 0.03 * wind) * sun - (10 + 3.5 * wind) * excess + chance.normal(0, 6, len(wind))
    rise = heat * 1.66 / (0.06 * 4180)
    points = pd.DataFrame({"irradiance_w_m2": sun, "wind_m_s": wind, "t_amb_c": 20.0})
    return points.assign(t_in_c=20 + excess - rise / 2, t_out_c=20 + excess + rise / 2, flow_kg_s=0.06).round(2)


def samples():
    """Name → the file to mangle, and the sound files that go with it."""
    points = steady_points().assign(collector_id="rig", time=pd.date_range("2024-05-01", periods=36, freq="min"))
    few = "\n".join(COLLECTORS.splitlines()[i] for i in (0, 5, 7, 8, 9))
    return {
        "collectors": (few, ""),
        "systems": (SYSTEMS, few),
        "test data": (points.to_csv(index=False), RIG),
        "old sheet": (sheets.OLD, ""),
        "later sheet": (sheets.LATER + sheets.UNGLAZED, ""),
        "html": (sheets.as_html(sheets.LATER), ""),
        "pdf": (sheets.as_pdf(sheets.UNGLAZED), ""),
        "idf": (IDF, ""),
        "sam": (SAM, ""),
        "workbook": (SAVED_AS["workbook"], ""),
        "parquet": (SAVED_AS["Parquet"], ""),
        "tmy3": (example_weather()[0].path.read_bytes()[:6000], ""),
        "tmy2": (example_weather()[1].path.read_bytes()[:3000], ""),
    }


def rate(folder, files, sites):
    """The records that are rated, after a check that each has finite ratings; and the findings."""
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    engine, config, records = in_memory.start([folder / name for name in files], None)
    curves = correct(engine, in_memory.fitted(engine, config, records), config)
    doubts = judge(records, curves, config.accept)
    og100 = rate_collectors(engine, curves, doubts)
    og300 = rate_systems(engine, records.systems, curves, sites, config.settings, doubts)
    findings = findings_of(records, curves.fits.stored, curves.stored, og100, og300.one_day, og300.annual)
    ratings = engine.table(og100, "og100_ratings").select(["corrected_kwh", "corrected_low_kwh", "corrected_high_kwh"])
    assert np.isfinite(ratings.to_pandas()).all(axis=None), files
    days, years = og300.one_day, og300.annual
    assert np.isfinite(engine.table(years, "og300_annual_ratings")["corrected_savings_kwh"].to_numpy()).all(), files
    assert len(engine.table(days, "og300_daily_ratings")) == len(days.uses) - len(days.refused), files
    return records, findings


def rate_mangled(name, seeds, folder):
    sample, sound = samples()[name]
    for seed in seeds:
        data = mangled(sample.encode() if isinstance(sample, str) else sample, random.Random(seed))
        contents = read(data)
        assert contents.records or contents.weathers or contents.findings, seed
        assert not [finding for finding in contents.findings if UNEXPECTED in finding.message], seed
        assert {finding.code for finding in contents.findings} <= CODES.keys() - {"invalid_input"}, seed
        rate(folder, {"in.csv": data} | ({"sound.csv": sound} if sound else {}), {})


@pytest.mark.parametrize("name", samples())
@pytest.mark.slow
def test_a_mangled_file_is_rated_or_refused(name, tmp_path):
    faulthandler.dump_traceback_later(300, exit=True)  # so that a hang fails, and shows where
    try:
        rate_mangled(name, range(20 if name in SLOW_TO_RATE else 40), tmp_path)
    finally:
        faulthandler.cancel_dump_traceback_later()


def assert_accounted_for(data, seed):
    """Check that the file gives a record or a finding, and that each finding has a code of its own."""
    contents = read(data)
    assert contents.records or contents.findings, seed
    specific_codes = CODES.keys() - {"invalid_input", "unexpected_failure"}
    assert {finding.code for finding in contents.findings} <= specific_codes, (seed, contents.findings)


STRUCTURED = {
    **{name: as_text(rows).encode() for name, rows in LAYOUTS.items()},
    **{name: (CASES / "energyplus" / name).read_bytes() for name in ("model.epJSON", "outlet.idf", "ics.idf")},
    "zip": zipped({"a.csv": COLLECTORS, "b/c.idf": IDF}),
    "gzip": gzip.compress(COLLECTORS.encode(), mtime=0),
    "nested": zipped({"a.zip": zipped({"a.csv.gz": gzip.compress(SYSTEMS.encode(), mtime=0)})}, zipfile.ZIP_STORED),
}


@pytest.mark.parametrize("name", STRUCTURED)
def test_a_mangled_layout_or_archive_is_read_or_refused(name):
    for seed in range(200 if "zip" in name or name == "nested" else 25):
        assert_accounted_for(mangled(STRUCTURED[name], random.Random(seed)), seed)


@pytest.mark.parametrize("name", ["merged_vertical", "merged_down", "form_units", "transposed", "formula_no_value"])
def test_a_workbook_that_is_mangled_inside_is_read_or_refused(name):
    """A change to its packed bytes seldom gets past the checksum."""
    with zipfile.ZipFile(io.BytesIO((CASES / "workbooks" / f"{name}.xlsx").read_bytes())) as book:
        parts = {part: book.read(part) for part in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    for seed in range(30):
        assert_accounted_for(zipped(parts | {sheet: mangled(parts[sheet], random.Random(seed))}), seed)


@pytest.mark.parametrize("written", [pvgis_csv, pvgis_epw, meteonorm, in_other_units, few_columns_of_tmy3])
def test_mangled_weather_is_read_or_refused_in_our_words(written):
    data = written().encode()
    for seed in range(8, 20):
        head = mangled(data[:700], random.Random(seed))
        contents = read(head + data[700 : None if seed == 8 else 3000])
        assert contents.weathers or said(contents.findings, "refused"), seed
        assert {f.code for f in contents.findings} <= CODES.keys() - {"invalid_input", "unexpected_failure"}, seed


def extreme(kind, chance, always):
    """A record whose numbers lie anywhere that they are allowed to, often at the very ends."""
    row = {}
    for name in kind.columns():
        if name in always or chance.random() < 0.15:
            bounds = [
                getattr(limit, side)
                for limit in kind.model_fields[name].metadata
                for side in ("gt", "ge", "le")
                if hasattr(limit, side)
            ]
            if choices := kind.choices_of(name):
                row[name] = chance.choice(choices)
            elif kind.type_of(name) in (int, float) and len(bounds) == 2:
                low, high = bounds
                row[name] = kind.type_of(name)(
                    low + (high - low) * chance.choice([1e-9, 1, chance.random(), chance.random() ** 4])
                )
    return row


@pytest.mark.slow
def test_extreme_figures_are_rated_or_refused(greensboro, tmp_path):
    for seed in range(60):
        chance = random.Random(seed)
        collector = extreme(Collector, chance, ("kind", "standard", "temperature_basis", "gross_area_m2", "eta0", "a1"))
        system = extreme(System, chance, ("tank_l", "flow_kg_s")) | {"system_id": "s"}
        files = {
            name: pd.DataFrame([row | {"collector_id": "c"}]).to_parquet()
            for name, row in (("c.parquet", collector), ("s.parquet", system))
        }
        rated, findings = rate(tmp_path, files, {"site": greensboro})
        assert rated.systems or said(findings, "refused"), seed
