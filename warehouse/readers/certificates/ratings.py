"""A sheet's own OG-100 table, with its SI half audited against its inch-pound half."""

import re

from calib.constants import FT2, KBTU_PER_KWH, MJ_PER_KWH
from calib.rating.og100 import CATEGORIES, DAYS
from calib.records.findings import Finding
from warehouse.readers.certificates.labels import NUMBER, Printed

_LABEL = re.compile(r"(?<![A-Za-z])([A-E])\s?\(\s?([-+]?\s?\d{1,3})\s?\W?\s?([CFK])\s?\)")

Cells = list[Printed | None]


def _read_cells(text: str) -> Cells:
    """Return a row's ratings, with None for a misread cell. The row is short where its last ratings are blank."""
    words = text.split()
    return [Printed.of(word) if re.fullmatch(NUMBER, word) else None for word in words[: len(DAYS)]]


def _read_rows(text: str, doubts: list[Finding]) -> dict[tuple[str, bool], Cells]:
    """Return the cells of each row, by its category and whether it is in inch-pound units."""
    rows: dict[tuple[str, bool], Cells] = {}
    for line in text.split("\n"):
        labels = list(_LABEL.finditer(line))
        for label, following in zip(labels, [*labels[1:], None], strict=False):
            category, degrees, inch_pound = label[1], int(label[2].replace(" ", "")), label[3] == "F"
            cells = _read_cells(line[label.end() : following.start() if following else None])
            if not any(cells) or (category, inch_pound) in rows:
                continue
            rows[category, inch_pound] = cells
            expected = CATEGORIES[category] * (1.8 if inch_pound else 1)
            if abs(degrees - expected) > 0.5:
                message = (
                    f"category {category} is labelled {degrees} °{label[3]}, but OG-100 defines it as {expected:g} "
                    f"°{label[3]}; check that row of the rating table"
                )
                row = f"{category} °{label[3]}"
                doubts.append(Finding("warning", message, "published_kwh", code="sheet_guess").about(row))
    return rows


def read_ratings(text: str, area: float) -> tuple[tuple[tuple[str, str, float, float], ...], list[Finding]]:
    """Return the ratings that are not in doubt, as `Collector.published` has them; and the doubts."""
    doubts: list[Finding] = []
    rows = _read_rows(text, doubts)
    heading = re.search(r"(?i)(megajoules?|kilowatt[- ]?hours?|\bMJ\b|\bkWh\b)[^\n]{0,20}?\bper\b", text)
    if heading is None and any(not inch_pound for _, inch_pound in rows):
        message = (
            "the unit of the rating table cannot be read, so the published ratings are not used; "
            "check that the table's heading names kWh or MJ"
        )
        return ((), [Finding("warning", message, "published_kwh", code="sheet_illegible")])
    if heading and not rows and re.search(r"(?i)per +day", text):
        message = (
            "no row of the rating table can be read, so the published ratings are not used; check the table's text"
        )
        return ((), [Finding("warning", message, "published_kwh", code="sheet_illegible")])
    unit, per_kwh = ("MJ", MJ_PER_KWH) if heading and heading[1][0].lower() == "m" else ("kWh", 1.0)
    per_area = re.search(r"(?i)per +(?:square|m2|ft2)[^\n]{0,12}per +day", text) is not None
    si_size, ip_size = (area if per_area else 1) / per_kwh, (area / FT2 if per_area else 1) / KBTU_PER_KWH
    published = []
    for category in CATEGORIES:
        for index, day in enumerate(DAYS):
            si, ip = ((rows.get((category, side), []) + [None] * 3)[index] for side in (False, True))
            if si and ip and not (si * si_size).agrees_with(ip * ip_size):
                message = (
                    f"rating {category} {day}: {si.value:g} {unit} in SI, but {ip.value:g} kBtu, which is "
                    f"{ip.value * ip_size / si_size:.1f} {unit}. This published rating is not used; "
                    "check which figure is misprinted"
                )
                doubt = Finding("warning", message, "published_kwh", code="sheet_units_differ")
                doubts.append(doubt.about(f"{category} {day}"))
            elif cell := (si * si_size if si else ip and ip * ip_size):
                published.append((category, day, cell.value, cell.rounding))
    return tuple(published), doubts
