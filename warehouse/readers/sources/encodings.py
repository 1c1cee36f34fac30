"""Bytes to text, in the one place where that is done."""

import codecs
import re

from charset_normalizer import from_bytes

from calib.records.findings import Finding, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _detect_unicode(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0 and head.count(0) < 0.6 * len(head):
            return encoding
    return None


def _guess_encoding(data: bytes) -> tuple[str, Finding]:
    """Return the encoding to use for bytes that are not valid UTF-8, and the finding that says so."""
    lenient = data.decode("utf-8", errors="replace")
    broken = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) >= 3 * broken:
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        message = f"the file is UTF-8 except for {broken} bytes, which are read as \ufffd; check the names in this row"
        return ("utf-8", Finding("warning", message, row=line, code="encoding_assumed").about("utf-8"))
    # Western text has its accents one or two at a time, and detection is unreliable on so few.
    best = from_bytes(data[:200_000]).best() if re.search(rb"[\x80-\xff]{4}", data) else None
    name = best.encoding if best else "cp1252"
    message = (
        f"the file is not Unicode, so it is read as {name}; if its names look wrong, set `encoding` in the settings"
    )
    return name, Finding("warning" if best else "note", message, code="encoding_assumed").about(name)


def decode(data: bytes, fallback: str | None = None) -> tuple[str, Finding | None]:
    """Return the text, with Unix line ends; and a finding, if its encoding had to be assumed."""
    marked, finding = _detect_unicode(data), None
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked not in (None, "utf-8"):
            raise InputError(
                f"the file starts as {marked} text, but byte {error.start} is not valid {marked}. "
                "It may be cut short or damaged; copy it again",
                code="cut_short" if error.end == len(data) else "damaged_file",
            ) from None
        whole = data[: error.start]
        if error.reason == "unexpected end of data" and not whole.isascii():  # UTF-8, cut inside a character
            fallback = "utf-8"
        encoding, finding = (fallback, None) if fallback else _guess_encoding(data)
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(
            "not recognised: the file seems to be some program's own binary file, as it holds NUL bytes; "
            "export its figures as CSV or .xlsx",
            code="not_recognised",
        )
    return re.sub(r"\r{1,2}\n|\r", "\n", text) if "\r" in text else text, finding
