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
from tests.calib.test_testdata import steady
from tests.support import COLLECTORS, SYSTEMS, read, said
from tests.warehouse.test_archives import zipped
from tests.warehouse.test_catalogues import IDF, SAM
from tests.warehouse.test_structure import CASES, LAYOUTS, as_text
from tests.warehouse.test_tables import SAVED_AS
from warehouse.readers.formats import UNEXPECTED
from warehouse.readers.sources.files import example_weather

RIG = "collector_id,kind,standard,gross_area_m2\nrig,unglazed,iso9806:2013,1.66\n"
SPLINTERS = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b"0",
    b"9",
    b"e9",
    b"e-9",
    b"nan",
    b"\x00",
    b"\xff",
    b"(",
    b"<!",
    b"1e999",
    b" " * 3000,
]
SLOW_TO_RATE = ("systems", "collectors")


def samples():
    """Name → the file to mangle, and the sound files that go with it."""
    points = steady().round(2).assign(collector_id="rig", time=pd.date_range("2024-05-01", periods=36, freq="min"))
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


def mangled(data, chance):
    for _ in range(chance.randint(1, 4)):
        at, other = (chance.randrange(len(data) + 1) for _ in range(2))
        edits = [
            data[:at] + chance.choice(SPLINTERS) + data[at + chance.choice([0, 1, 2, 20]) :],
            data[:at] + data[other : other + 40] + data[at:],
            data[:at],
        ]
        data = chance.choices(edits, [12, 2, 1])[0]
    return data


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
def test_mangled_file(name, tmp_path):
    faulthandler.dump_traceback_later(300, exit=True)  # so that a hang fails, and shows where
    try:
        rate_mangled(name, range(20 if name in SLOW_TO_RATE else 40), tmp_path)
    finally:
        faulthandler.cancel_dump_traceback_later()


def assert_accounted_for(data, seed):
    contents = read(data)
    assert contents.records or contents.findings, seed
    assert {finding.code for finding in contents.findings} <= CODES.keys() - {"invalid_input", "unexpected_failure"}, (
        seed,
        contents.findings,
    )


STRUCTURED = {
    **{name: as_text(rows).encode() for name, rows in LAYOUTS.items()},
    **{name: (CASES / "energyplus" / name).read_bytes() for name in ("model.epJSON", "outlet.idf", "ics.idf")},
    "zip": zipped({"a.csv": COLLECTORS, "b/c.idf": IDF}),
    "gzip": gzip.compress(COLLECTORS.encode(), mtime=0),
    "nested": zipped({"a.zip": zipped({"a.csv.gz": gzip.compress(SYSTEMS.encode(), mtime=0)})}, zipfile.ZIP_STORED),
}


@pytest.mark.parametrize("name", STRUCTURED)
def test_mangled_layout_or_archive(name):
    for seed in range(200 if "zip" in name or name == "nested" else 25):
        assert_accounted_for(mangled(STRUCTURED[name], random.Random(seed)), seed)


@pytest.mark.parametrize("name", ["merged_vertical", "merged_down", "form_units", "transposed", "formula_no_value"])
def test_workbook_that_is_mangled_inside(name):
    """A change to its packed bytes seldom gets past the checksum."""
    with zipfile.ZipFile(io.BytesIO((CASES / "workbooks" / f"{name}.xlsx").read_bytes())) as book:
        parts = {part: book.read(part) for part in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    for seed in range(30):
        assert_accounted_for(zipped(parts | {sheet: mangled(parts[sheet], random.Random(seed))}), seed)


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
