"""Whether two records of one id say the same, and which is the later if they do not."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from calib.collector.construction import STATED, build_of
from calib.collector.curve_basis import with_bases
from calib.collector.optics import modifier_of
from calib.collector.prepare import flow_capacity, panel_from_curve
from calib.collector.shared_tests import OF_PRODUCT, OF_TEST
from calib.directory.revisions import is_later, revision_of
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.settings import Settings
from calib.records.standards import STANDARDS
from calib.records.system import System

R = TypeVar("R", bound=Collector | System)

_OPTIONAL = ("manufacturer", "model", "published")  # two records are the same even if only one states these
_FLOW = ("test_flow_kg_s_m2", "test_fluid", "glycol_fraction")


def rounded(value: Any) -> Any:
    """Return a figure without its last bits, which a change of unit or of file format moves."""
    if isinstance(value, float):
        return float(f"{value:.10g}")
    return [rounded(each) for each in value] if isinstance(value, list | tuple) else value


def _usual_wind(collector: Collector, settings: Settings) -> float | None:
    try:
        return panel_from_curve(collector, settings, []).specimen.reference_wind
    except InputError:  # it has no curve, and its test data will tell
        return None


def _collector_figures(collector: Collector, settings: Settings) -> dict[str, Any]:
    with suppress(InputError):  # it is refused later
        collector = with_bases(collector, [])
    modifier, build = modifier_of(collector, []), build_of(collector, flow_capacity(collector, []))
    figures = {n: v for n, v in collector.figures().items() if not n.startswith("iam_") and n not in (*_FLOW, *STATED)}
    on_net_irradiance = collector.kind == "unglazed" and STANDARDS[collector.standard].iso
    zero_if_empty = ("a2", "a3", "a5", "a6", "a7", "a8", "a2_dropped", *(() if on_net_irradiance else ("a4",)))
    figures |= {name: figures[name] or 0 for name in zero_if_empty}
    wind = _usual_wind(collector, settings) if collector.test_wind_m_s is None else collector.test_wind_m_s
    angles = np.arange(0.0, 90.0, 10.0)
    return figures | {
        "test_wind_m_s": wind,
        "test_sky": collector.test_sky or "outdoor",
        "build": tuple(build),
        "kd": modifier.diffuse,
        "modifier": [*modifier.beam(angles).tolist(), *modifier.beam(0 * angles, angles).tolist()],
        "eta0hem": None,  # it is in eta0
    }


def _figures_with_defaults(record: Collector | System, settings: Settings) -> dict[str, Any]:
    """Return the record's figures with the defaults filled in, rounded for comparison."""
    figures = record.figures()
    if isinstance(record, Collector) and record.tested_as:
        figures = dict.fromkeys(OF_TEST) | {name: figures[name] for name in (*OF_PRODUCT, "published")}
    elif isinstance(record, Collector):
        figures = _collector_figures(record, settings)
    return {name: rounded(value) for name, value in figures.items()} | {"revision": revision_of(record.revision)}


def are_same(one: Collector | System, other: Collector | System, settings: Settings) -> bool:
    ours, theirs = _figures_with_defaults(one, settings), _figures_with_defaults(other, settings)
    return all(
        value == theirs.get(name) or (name in _OPTIONAL and not (value and theirs[name]))
        for name, value in ours.items()
    )


def choose_latest(records: Sequence[R], field: str, settings: Settings, findings: list[Finding]) -> R | None:
    """Return the latest revision among records of one id. Return None if several have it and they differ."""
    valid = []
    for record in records:
        try:
            revision_of(record.revision)
            valid.append(record)
        except InputError as error:
            findings.append(record.finding("refused", str(error), error.field, code=error.code))
    if len(valid) < 2:
        return valid[0] if valid else None
    revisions = {record.revision for record in valid}
    latest = []
    for record in valid:
        if later := [revision for revision in revisions if is_later(revision, record.revision)]:
            message = f"revision {max(later, key=revision_of)} is used in its place"
            findings.append(record.finding("note", message, "revision", code="superseded"))
        else:
            latest.append(record)
    fullest = max(latest, key=lambda record: sum(bool(value) for value in record.figures().values()))
    others = [record for record in latest if record is not fullest]
    different = next((record for record in others if not are_same(fullest, record, settings)), None)
    if different is None:
        message = f"the same record as in {fullest.place}"
        findings += [record.finding("note", message, field, code="repeated_record") for record in others]
        return fullest
    for record in latest:
        rival = different if are_same(fullest, record, settings) else fullest
        message = f"a different record in {rival.place} has this id too; give the newer one a later `revision`"
        findings.append(record.finding("refused", message, field, code="conflicting_records"))
    return None
