"""A sheet's plain text, from PDF, HTML or a scanner's output, split into one text per certificate."""

import html
import io
import logging
import re
import unicodedata
from html.parser import HTMLParser

from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.certificates.labels import IDENTITY, LABELS, first_value_of, is_label
from warehouse.readers.limits import cut_short

_INLINE_TAG = re.compile(r"</?(?:b|i|u|em|strong|sup|sub|span)>", re.IGNORECASE)
_LATEX = {"\\eta": "η", "\\theta": "θ", "\\tau": "τ", "\\alpha": "α", "\\cdot": "*", "\\times": "*", "$": "", "**": ""}
_UNIT_IN_LABEL = re.compile(r"(?i)(area|flow rate) ?[(\[]([^\n:\]]{1,14})[)\]] ?:?[ \t]{0,80}(\d[\d.,]{0,12})")
_BLOCKS = ("p", "div", "br", "tr", "table", "li", "hr", "h1", "h2", "h3", "h4", "h5", "h6", "dt", "caption")


def pdf_text(data: bytes) -> tuple[str, list[int]]:
    """Return the text of all pages, and the numbers of the pages that have none."""
    import pdfplumber

    _, end, after = data.rpartition(b"%%EOF")
    if not end or b" obj" in after:  # its first pages might still be read, and pass for the whole
        raise cut_short("the PDF has no end mark")
    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)
    pages = []
    try:
        with pdfplumber.open(io.BytesIO(data)) as pdf:
            limits.within(len(pdf.pages), limits.PDF_PAGES, "pages")
            for page in pdf.pages:
                pages.append(page.extract_text(x_tolerance=2, y_tolerance=4))  # keeps a raised ² on its line
                page.close()
    except InputError:
        raise
    except Exception as error:  # pdfminer has no one exception for a damaged file
        if "Password" in repr(error) or "Encryption" in repr(error):
            message = "the PDF is locked with a password; save it again without one"
            raise InputError(message, code="encrypted_file") from None
        message = "the file seems to be a PDF, but is damaged; download it again, or print it to a new PDF"
        raise InputError(message, code="damaged_file") from None
    if not any(page.strip() for page in pages):
        raise InputError(
            "this PDF has no text layer; it is probably a scan. Run it through OCR (ocrmypdf, for one), "
            "or type its figures into a collectors table",
            code="no_text_layer",
        )
    return "\n".join(pages), [number for number, page in enumerate(pages, 1) if not page.strip()]


class _HtmlText(HTMLParser):
    """Rows become lines and cells become tabs."""

    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self._open: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("script", "style", "title", "pre", "td", "th"):
            self._open.append(tag)
        in_cell = tag in ("p", "div") and self._open[-1:] in (["td"], ["th"])
        self.parts.append("\t" if tag in ("td", "th", "dd") or in_cell else "\n" * (tag in _BLOCKS))

    def handle_endtag(self, tag: str) -> None:
        if self._open[-1:] == [tag]:
            self._open.pop()
        self.parts.append("\n" * (tag in ("tr", "table") or (tag in _BLOCKS and not self._open)))

    def handle_data(self, data: str) -> None:
        if not {"script", "style", "title"} & set(self._open[-3:]):
            self.parts.append(data if "pre" in self._open[-3:] else re.sub(r"\s+", " ", data))


def to_plain_text(text: str) -> str:
    """Return the text without markup, and with one spelling of minus, degree and square."""
    if re.search(r"(?i)<(?:html|body|table|pre|p|div)[\s>]", text):
        parser = _HtmlText()
        try:
            parser.feed(text)
        except AssertionError:  # how the standard parser rejects a broken declaration
            message = "the page's HTML is damaged; save the page again, or print it to a PDF"
            raise InputError(message, code="damaged_file") from None
        text = "".join(parser.parts)
    text = html.unescape(_INLINE_TAG.sub("", text))
    for spelled, symbol in _LATEX.items():
        text = text.replace(spelled, symbol)
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    text = re.sub(r"\(cid:\d+\)", "?", text).translate(str.maketrans("−–—‐‑·×∙⋅|\f", "-----****\t\n"))
    lines = [line[: limits.SHEET_LINE_CHARACTERS].rstrip() for line in text.split("\n")]
    return _UNIT_IN_LABEL.sub(r"\1: \3 \2", "\n".join(_move_values_beside_labels(_rejoin_rows(lines))))


def _rejoin_rows(lines: list[str]) -> list[str]:
    """Return the lines with lone numbers put back on their rows, as text pasted from a PDF may have a line a cell."""
    lone = [re.fullmatch(r"\s*-?[\d.,]{1,12}(?: ?[^\s:]{1,14})?", line) is not None for line in lines]
    if sum(lone) < 0.2 * sum(map(bool, lines)):
        return lines
    rows: list[list[str]] = [[]]
    for line, is_cell in zip(lines, lone, strict=True):
        if is_cell:
            rows[-1].append(line)
        elif line:
            rows.append([line])
    return ["\t".join(row)[: limits.SHEET_LINE_CHARACTERS] for row in rows]


def _move_values_beside_labels(lines: list[str]) -> list[str]:
    """Return the lines with each row of labels over a row of values made into one row of pairs."""
    for index in range(len(lines) - 1):
        labels = re.split(r"\s*\t\s*| {2,}|(?<=:) ", lines[index].strip())
        if len(labels) > 1 and all(map(is_label, labels)):
            values = re.split(r"\s*\t\s*| {2,}", lines[index + 1].strip())
            if len(values) == len(labels):
                pairs = (f"{label.rstrip(':')}: {value}" for label, value in zip(labels, values, strict=True))
                lines[index : index + 2] = "\t".join(pairs), ""
    return lines


def is_sheet(text: str) -> bool:
    marks = (
        r"og[- ]?100|srcc|certified +solar",
        r"gross +area",
        r"efficiency +equation|y[- ]?intercept",
        r"per +panel +per +day",
    )
    return sum(re.search(mark, text, re.IGNORECASE) is not None for mark in marks) >= 2 and any(
        LABELS[name].search(text) for name in IDENTITY
    )


def split_certificates(text: str) -> list[tuple[int, str]]:
    """Return each certificate's first line number and text. One begins where a label of the heading comes again."""
    lines = text.split("\n")
    starts, seen = [0], set[str]()
    for index, line in enumerate(lines):
        here = {name for name in IDENTITY if LABELS[name].search(line)}
        if here & seen:
            starts.append(index)
            seen = set()
        seen |= here
    found: list[tuple[int, str]] = []
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        part = "\n".join(lines[start:end])
        # A second page may repeat the heading; a second certificate has an area of its own.
        same = found and first_value_of(part, "number") in (None, first_value_of(found[-1][1], "number"))
        if same and not (LABELS["gross_area"].search(part) and LABELS["gross_area"].search(found[-1][1])):
            found[-1] = (found[-1][0], f"{found[-1][1]}\n{part}")
        else:
            found.append((start + 1, part))
    return found
