"""Which of a certification body's own wind-tested collectors may join the library of priors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.collector.plausibility import curve_doubts, wind_term_doubts
from calib.fitting import library
from calib.fitting.calibrate import trust
from calib.fitting.family import SORTING_CORRELATION, Library, Member, shipped, shipped_panels
from calib.fitting.priors import traits_prior
from calib.fitting.solver import fit, observations_of
from calib.physics.curve import A1, ETA0
from calib.records.collector import Collector
from calib.records.specimen import Panel

MOST_ADDED = 100  # beyond this the priors no longer move, and learning them would only take longer


@dataclass(frozen=True)
class Candidate:
    collector: Collector
    group: str | None  # `family` or `other`
    left_out_because: str | None = None
    shipped: bool = False


def _objection(panel: Panel, admitted: Sequence[Panel]) -> str | None:
    specimen = replace(panel.specimen, observations=None)
    if specimen.kind != "unglazed" or specimen.basis != "wind_data":
        return "it is not an unglazed collector with wind terms"
    if not panel.collector.tested:
        return "its curve was computed, not tested"
    as_stated = replace(panel, specimen=specimen)
    for field, message, _ in (*wind_term_doubts(as_stated), *curve_doubts(as_stated)):
        return f"{field}: {message}"
    if trust(specimen) < 1:
        return "its wind terms are too small to be believed"
    for earlier in admitted:
        theirs, ours = (each.curve.at([0, 3])[:, [ETA0, A1]] for each in (earlier.specimen, specimen))
        if np.allclose(theirs, ours, rtol=2e-3):
            return f"it has the curve of {earlier.collector.collector_id}, which is in the library already"
    calibration = fit(specimen, SORTING_CORRELATION, traits_prior(specimen), observations_of(specimen))
    if calibration.status != "ok":
        return calibration.message
    return f"only the first {MOST_ADDED} are used" if len(admitted) >= len(shipped_panels()) + MOST_ADDED else None


def admit(offered: Sequence[Panel]) -> tuple[Library, list[Candidate]]:
    """The shipped library with those of `offered` that pass the screening, and the verdict on each."""
    admitted = list(shipped_panels().values())
    verdicts = [Candidate(collector, "family", shipped=True) for collector in library.PAPER]
    verdicts += [Candidate(collector, "other", shipped=True) for collector in library.OTHERS]
    family, others = list(shipped().family), list(shipped().others)
    # Each file stands for a laboratory. It goes by its number, so that renaming a file changes no fingerprint.
    files = list(dict.fromkeys(panel.collector.source for panel in offered))
    for panel in offered:
        if objection := _objection(panel, admitted):
            verdicts.append(Candidate(panel.collector, None, objection))
            continue
        alike = shipped().is_alike(panel.specimen)
        laboratory = f"file {files.index(panel.collector.source) + 1}"
        (family if alike else others).append(Member(replace(panel.specimen, observations=None), laboratory))
        admitted.append(panel)
        verdicts.append(Candidate(panel.collector, "family" if alike else "other"))
    return Library(tuple(family), tuple(others)), verdicts
