"""What the two libraries share: neither names a standard, and our exports add the same figures to both."""

from typing import Any

from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.found import Origin
from warehouse.readers.contents import Contents
from warehouse.readers.read.derived_figures import derive_collector_fields, fields_of
from warehouse.readers.values import cells

# What `export` writes as `name=value`, where the format's own terms can only come near the modifier.
MODIFIER_FIELDS = tuple(name for name in Collector.columns() if name.startswith("iam_") or name == "kd")


def add_collector(
    figures: dict[str, Any], origins: dict[str, Origin], source: str, row: int, out: Contents
) -> Collector | None:
    """Add and return a collector, or None if it is refused. Its standard is assumed, and a zero flow is unknown."""
    figures["standard"] = "ashrae96" if figures["kind"] == "unglazed" else "ashrae93"
    zero = [name for name in ("test_flow_kg_s", "test_flow_l_s") if figures.get(name) == 0]
    for name in zero:
        del figures[name]
    derive_collector_fields(figures)
    if collector := out.add(Collector, figures, source, row):
        out.trace(
            collector, [origins[name]._replace(field=field) for name, field in fields_of(origins, collector).items()]
        )
        message = f"this format does not name a test standard, so {collector.standard} is assumed"
        out.findings.append(collector.assumption("standard", collector.standard, message))
        if zero:
            message = "the test flow is zero, so a typical flow is assumed; give the real flow if it is known"
            out.findings.append(collector.finding("warning", message, "test_flow_kg_s_m2", code="zero_test_flow"))
    return collector


def keep_doubt(collector: Collector, caveat: str, out: Contents) -> None:
    """Warn of the open doubt that a curve was exported with, so that reading it back does not clear the doubt."""
    message = f"this curve was marked as not supported when windrate exported it: {caveat.strip()[:500]}"
    out.findings.append(collector.finding("warning", message, code="exported_with_doubt"))


def read_field(name: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except InputError as error:
        raise InputError(str(error), name, code=error.code) from None


def exact_modifier(text: str) -> dict[str, float]:
    figures = {}
    for name, _, value in (pair.partition("=") for pair in text.split()):
        if name not in MODIFIER_FIELDS:
            message = (
                f"{name[:40]!r} is not a column of the incidence angle modifier; write each figure as in `iam_50=0.93`"
            )
            raise InputError(message, "iam_b0", code="unknown_word")
        figures[name] = read_field(name, cells.number, value)
    return figures
