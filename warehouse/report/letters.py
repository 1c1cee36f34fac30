"""Typesets a letter as a PDF. No text is read as markup, and a character that cannot be printed is reported."""

import io
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

import pymupdf_fonts
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.platypus import Flowable, Paragraph, SimpleDocTemplate, Table

from calib.records.findings import InputError

MARGIN = 60  # in points, as all lengths here
WIDTH = LETTER[0] - 2 * MARGIN
_GREY, _RULE = HexColor("#566570"), HexColor("#c5d0d8")
STYLES = {
    "letterhead": ParagraphStyle("letterhead", fontSize=15, leading=19, spaceAfter=2),
    "title": ParagraphStyle("title", fontSize=13, leading=17, spaceBefore=14, spaceAfter=6),
    "heading": ParagraphStyle("heading", fontSize=11, leading=14, spaceBefore=14, spaceAfter=2, keepWithNext=True),
    "text": ParagraphStyle("text", fontSize=9.5, leading=13, spaceAfter=5),
    "small": ParagraphStyle("small", fontSize=8, leading=10.5, spaceAfter=3, textColor=_GREY),
}
_BOLD = ("letterhead", "title", "heading")
_CELL_SIZE = 8.5
_BUILT_IN = {False: "Helvetica", True: "Helvetica-Bold"}  # every PDF viewer has these, so they cost nothing
_SHIPPED = {False: "figo", True: "figbo"}  # FiraGO, which has the Latin, Greek, Cyrillic and Georgian letters


@cache
def _font(name: str) -> TTFont:
    """Register one of _SHIPPED, or the TrueType file of that name."""
    try:
        font = TTFont(name, io.BytesIO(pymupdf_fonts.myfont(name)) if name in _SHIPPED.values() else name)
    except (TTFError, OSError) as error:
        raise InputError(f"notice.font: {name} cannot be used as a TrueType font: {error}") from None
    registerFont(font)
    return font


def _needs_shaping(character: str) -> bool:
    """Return whether it belongs to a script that runs from the right, or whose letters join or change places."""
    return unicodedata.bidirectional(character) in ("R", "AL") or "\u0900" <= character <= "\u109f"


def _is_western(text: str) -> bool:
    return text.isprintable() and len(text.encode("cp1252", "ignore")) == len(text)


class Letter:
    """A letter that is being written. `own_font` is a TrueType file for characters that the shipped font lacks."""

    def __init__(self, own_font: str | None = None) -> None:
        self._own_fonts = [_font(own_font).fontName] if own_font else []
        self._story: list[Flowable] = []
        self.unprintable: dict[str, None] = {}  # the lines with a character that cannot be printed, in order

    def _markup(self, line: str, bold: bool) -> str:
        line = " ".join(unicodedata.normalize("NFC", line).split())
        if _is_western(line):
            return escape(line)
        fonts = [_SHIPPED[bold], *self._own_fonts]
        runs: list[tuple[str, str]] = []
        for character in line:
            font = next((name for name in fonts if ord(character) in _font(name).face.charToGlyph), None)
            if font is None or _needs_shaping(character) or not character.isprintable():
                self.unprintable[line] = None
                font, character = fonts[0], f"[U+{ord(character):04X}]"
            if runs and runs[-1][0] == font:
                character = runs.pop()[1] + character
            runs.append((font, character))
        return "".join(f'<font name="{escape(font)}">{escape(text)}</font>' for font, text in runs)

    def _paragraph(self, text: str, style: ParagraphStyle, bold: bool) -> Paragraph:
        lines = "<br/>".join(self._markup(line, bold) for line in text.splitlines())
        return Paragraph(f'<font name="{_BUILT_IN[bold]}">{lines}</font>', style)

    def write(self, text: str, style: str = "text") -> None:
        self._story.append(self._paragraph(text, STYLES[style], style in _BOLD))

    def table(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Add a table whose first column holds words, and whose other columns hold figures."""
        figure_width = WIDTH * 0.66 / (len(headings) - 1)
        style = ParagraphStyle("cell", fontSize=_CELL_SIZE, leading=11)

        def label(text: str) -> Any:
            fits = _is_western(text) and stringWidth(text, _BUILT_IN[False], _CELL_SIZE) < WIDTH * 0.3
            return text if fits else self._paragraph(text, style, bold=False)

        table_style = [
            ("FONT", (0, 0), (-1, -1), _BUILT_IN[False], _CELL_SIZE, 10),
            ("FONT", (0, 0), (-1, 0), _BUILT_IN[True], _CELL_SIZE, 10),
            ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
            ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE),
            ("LEFTPADDING", (0, 0), (0, -1), 0),
        ]
        cells = [list(headings), *([label(first), *rest] for first, *rest in rows)]
        widths = [WIDTH * 0.34 - 12, *[figure_width] * (len(headings) - 1)]
        self._story.append(Table(cells, widths, style=table_style, repeatRows=1, spaceBefore=2, spaceAfter=7))

    def pdf(self, title: str, footer: str) -> bytes:
        """Return the file. The same letter always gives the same bytes."""

        def draw_footer(canvas: Any, document: SimpleDocTemplate) -> None:
            canvas.setFont(_BUILT_IN[False], 7.5)
            canvas.setFillColor(_GREY)
            canvas.drawString(MARGIN + 6, 36, footer)
            canvas.drawRightString(MARGIN + WIDTH - 6, 36, f"Page {document.page}")

        file = io.BytesIO()
        margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
        document = SimpleDocTemplate(file, pagesize=LETTER, title=title, creator="windrate", invariant=True, **margins)
        document.build(self._story, onFirstPage=draw_footer, onLaterPages=draw_footer)
        return file.getvalue()
