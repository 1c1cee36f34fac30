"""The dates and times of a log, however they are written."""

import io
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.readers.support import LOG_HEADER, log_rows
from tests.support import read


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"],
)
def test_usual_date_spellings_are_read(spelling):
    moments = [datetime(2024, 6, 12, 14, 0), datetime(2024, 6, 13, 14, 2)]
    rows = "".join(f"a,{moment.strftime(spelling)},800,20,20,0.7\n" for moment in moments)
    first, second = read("collector_id,time,irradiance_w_m2,t_in_c,t_amb_c,efficiency\n" + rows).records[0].rows.time_s
    assert (first, second - first) == (1718200800, 86520)


@pytest.mark.parametrize(
    "form",
    [
        *("%m/%d/%Y %H:%M:%S:000", "%d.%m.%y %H:%M:%S,0", "%Y/%m/%d %H:%M:%S.%f", "%Y-%m-%d_%H:%M:%S", "%Y%m%d %H%M%S"),
        *("%Y%m%dT%H%M%SZ", "%a %b %d %H:%M:%S %Y", "%H:%M:%S %d/%m/%Y", "%d-%b-%Y %I:%M:%S %p", "%Y-%m-%d %H:%M UTC"),
    ],
)
def test_loggers_timestamps_are_read(form):
    moments = [datetime(2024, 6, 12, 23, 58) + timedelta(minutes=2 * step) for step in range(3)]
    rows = log_rows(LOG_HEADER + "".join(f'a,"{moment.strftime(form)}",800,20,20,0.7\n' for moment in moments))
    assert rows.time_s.tolist() == [1718236680, 1718236800, 1718236920]


@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("time", ["24/06/03 10:15", "24/06/03 13:45", "24/06/04 10:15"]),
        ("time", ["2024-06-03 12:15 CEST", "2024-06-03 15:45 CEST", "2024-06-04 11:15 CET"]),
        ("time", ["2024-06-03 10:15 a. m.", "2024-06-03 01:45 p. m.", "2024-06-04 10:15 a. m."]),
        ("time", ["3800254500", "3800267100", "3800340900"]),
        ("time (ms)", ["1717409700000", "1717422300000", "1717496100000"]),
        ("date,time", ["2024-06-03,10:15", ",13:45", "2024-06-04,10:15"]),
        ("date,time", ["2024-06-03,10.15", "2024-06-03,13.45", "2024-06-04,10.15"]),
        ("date,time", ["2024-06-03,10.25", "2024-06-03,13.75", "2024-06-04,10.25"]),
        ("date,time", ["2024-06-03,0.42708333", "2024-06-03,0.57291667", "2024-06-04,0.42708333"]),
    ],
)
def test_zone_names_counted_times_and_decimal_hours_are_read(title, stamps):
    rows = log_rows(LOG_HEADER.replace("time", title) + "".join(f"x,{stamp},900,20,20,0.7\n" for stamp in stamps))
    expected = pd.to_datetime(["2024-06-03 10:15", "2024-06-03 13:45", "2024-06-04 10:15"])
    assert rows.time_s.tolist() == pytest.approx([moment.timestamp() for moment in expected], abs=0.5)


@pytest.mark.parametrize(
    ("title", "stamps", "steps_h"),
    [
        ("time", ["15/02/24 10:00", "15/03/24 10:00"], [29 * 24]),
        ("date,time", ["2024-06-03,23:00", ",00:00", ",01:00", "2024-06-04,02:00"], [1, 1, 1]),
        ("date,time", [f"2024-06-03,{time}" for time in (10.15, 10.3, 10.45, 11)], [0.25] * 3),
        ("date,time", [f"2024-06-03,{time}" for time in ("10.00", "10.50", "11.00")], [0.5] * 2),
    ],
)
def test_times_that_can_be_read_two_ways_keep_their_steps(title, stamps, steps_h):
    rows = log_rows(
        "A,B,C,D,E,F\n" + LOG_HEADER.replace("time", title) + "".join(f"x,{t},900,20,20,0.7\n" for t in stamps)
    )
    assert (rows.time_s.diff()[1:] / 3600).tolist() == pytest.approx(steps_h)


@pytest.mark.parametrize(
    "stamps",
    [
        ("23:58", "00:00", "00:02"),
        ("2024-06-12 23:58", "2024-06-12 24:00", "2024-06-13 00:02"),
        ("01/06/2024 23:58", "02/06/2024 00:00", "02/06/2024 00:02"),
        ("1718236680000", "1718236800000", "1718236920000"),
    ],
)
def test_time_runs_on_over_midnight(stamps):
    rows = log_rows(LOG_HEADER + "".join(f"a,{stamp},800,20,20,0.7\n" for stamp in stamps))
    assert np.diff(rows.time_s).tolist() == [120, 120]


def test_spreadsheet_serial_dates_are_days():
    rows = "".join(f"a,{45425.5 + minute / 1440},800,20,20,0.7\n" for minute in range(3))
    [log] = read("collector_id,time,irradiance_w_m2,t_in_c,t_amb_c,efficiency\n" + rows).records
    assert log.rows.time_s[1] - log.rows.time_s[0] == pytest.approx(60, abs=1e-3)


def test_a_worksheet_may_have_dates_and_times_in_two_columns():
    book = io.BytesIO()
    table = pd.read_csv(io.StringIO(LOG_HEADER + "a,,800,20,20,0.7\n" * 2))
    table.assign(date=datetime(2024, 6, 12), time=["14:00:00", "14:02:00"]).to_excel(book, index=False)
    assert log_rows(book.getvalue()).time_s.tolist() == [1718200800, 1718200920]
