"""What a file that is not read seems to be, and what to do about it."""

import re

from calib.records.findings import InputError

NOT_RECOGNISED = (
    "not recognised as a table of collectors, systems or test data, an OG-100 sheet, an IDF or SAM library, or weather"
)
_COPY = "copy its table into a workbook, or save a certificate as PDF"
_OCR = "run a scanned certificate through OCR to a PDF, or type its figures into a table"
_UNPACK = "unpack it, or pack its files as zip or gzip"
_EXPORT = "export its figures as CSV or .xlsx"

# A pattern of the first bytes, what the file then is, and the cure.
_BINARY = (
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}", "an image", _OCR),
    (rb"RIFF.{4}WEBP|.{4}ftyp(?:hei|avif|mif)", "an image", _OCR),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh[1-9]1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"PK\x07\x08", "one part of a split zip archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"\{\\rtf", "a Word (RTF) document", _COPY),
    (rb"SQLite format 3|.{8}DUCK.\0|.{4}Standard (?:Jet|ACE) DB", "a database", _EXPORT),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", _EXPORT),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _EXPORT),
    (rb"TDSm", "a LabVIEW TDMS file", _EXPORT),
    (rb'"TOB[123]"', "a Campbell logger's binary table", "convert it to TOA5"),
    (rb"ARROW1|\x93NUMPY|\x80[\x04\x05]\x95", "an Arrow, NumPy or pickle file", "save it as Parquet or CSV"),
    (rb"\x7fELF|MZ.\0", "a program", "move it out of the inputs"),
)  # fmt: skip
# A name that a zip file or an old Office file holds.
_DOCUMENTS = (
    (b"word/document", "a Word document", _COPY),
    (b"ppt/presentation", "a PowerPoint presentation", _COPY),
    (b"opendocument.text", "an OpenDocument text", _COPY),
    (b"opendocument.presentation", "an OpenDocument presentation", _COPY),
    ("WordDocument".encode("utf-16-le"), "a Word document", _COPY),
    ("PowerPoint Document".encode("utf-16-le"), "a PowerPoint presentation", _COPY),
    ("__substg1.0".encode("utf-16-le"), "an Outlook message", "save its attachments, and give those"),
)
_TEXT = (
    (r"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
    (r'\{\s*["}]|\[\s*[\[{"]', "JSON", f"only EnergyPlus's epJSON with a flat-plate collector is read, so {_EXPORT}"),
    (r".{0,500}<(?:!doctype html|html|table)\b", "a web page with no OG-100 sheet", _COPY),
    (r"<\?xml|<\w+ xmlns", "XML", _EXPORT),
    (r"(?:received|return-path|mime-version|delivered-to): ", "an e-mail", "save its attachments, and give those"),
    (
        r"(?:.*\n)?[ \t]{0,20}version\s{0,20},\s{0,20}\d[\d.]{0,10}\s{0,20};",
        "an EnergyPlus model with no SolarCollectorPerformance:FlatPlate object",
        "give the file that has the collector",
    ),
)


class NotRecognisedError(InputError):
    """No reader takes the file. The `advice` is for a file that was meant as an input, and follows the `cause`."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause + advice, code="not_recognised")
        self.cause = cause


def _refuse_as(what: str, cure: str) -> InputError:
    return NotRecognisedError(f"not recognised: the file seems to be {what}; {cure}")


def refuse_foreign(data: bytes) -> None:
    """Raise InputError if the file's own marks show it to be of a kind that is not read."""
    for start, what, cure in _BINARY:
        if re.match(start, data[:300], re.DOTALL):
            raise _refuse_as(what, cure)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("the file is locked with a password; save it again without one", code="encrypted_file")
        is_workbook = "Workbook".encode("utf-16-le") in data
    else:
        is_workbook = b"xl/workbook" in data if data.startswith(b"PK") else True
    if is_workbook:
        return
    for mark, what, cure in _DOCUMENTS:
        if mark in data:
            raise _refuse_as(what, cure)


def unrecognised(text: str, advice: str) -> InputError:
    """Return the refusal of a file that no reader took. `advice` is for one that may be a table."""
    head = text[:5000].lstrip()
    for start, what, cure in _TEXT:
        if re.match(start, head, re.IGNORECASE | re.DOTALL):
            return _refuse_as(what, cure)
    return NotRecognisedError(NOT_RECOGNISED, advice)
