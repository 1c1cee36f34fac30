"""The largest inputs that are read. All are far above a whole directory's, and are checked before the work."""

from calib.records.findings import InputError

FILE_BYTES = 2_000_000_000  # of a log of test data; a year at one-minute steps has about 115 MB
LOG_ROWS = 10_000_000
OTHER_BYTES = 100_000_000  # of any other file
UNPACKED_BYTES = 500_000_000  # of a workbook or a Parquet file
PACKING = 100  # an archive that unpacks past OTHER_BYTES may be this many times its size; a log is about 10
ROWS = 500_000
WEATHER_ROWS = 530_000  # a leap year of minutes
LONG_ROWS, TOP_ROWS = 5000, 300  # a log with more rows than the first is read by the column, and laid out by the second
COLUMNS = 1_000
CELLS = 20_000_000
PDF_PAGES = 2_000
SHEET_LINE_CHARACTERS = 2_000


def within(count: int, limit: int, what: str) -> None:
    """Raise InputError if `count` is over `limit`. `what` names the things that were counted."""
    if count > limit:
        message = f"{count:,} {what} is over the limit of {limit:,}; split the file into smaller ones"
        raise InputError(message, code="too_large")


def cut_short(sign: str, cure: str = "") -> InputError:
    """Return the error for a file whose end is missing. `sign` says how that shows, and `cure` adds advice."""
    return InputError(
        f"{sign}, so the file seems cut short. If it is still being copied, wait and run again; "
        f"otherwise copy it again{cure}",
        code="cut_short",
    )
