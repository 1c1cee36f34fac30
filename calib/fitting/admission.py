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
    """A collector that was considered for the library, and the verdict on it."""

    collector: Collector
    group: str | None  # `family` for a pool panel, `other` for any other make, and None if it is left out
    left_out_because: str | None = None
    shipped: bool = False


def _reason_to_leave_out(panel: Panel, admitted: Sequence[Panel]) -> str | None:
    """Return why the panel may not join those that are `admitted`, or None if it may."""
    specimen = replace(panel.specimen, observations=None)
    if specimen.kind != "unglazed" or specimen.basis != "wind_data":
        return "it is not an unglazed collector with wind terms"
    if not panel.collector.tested:
        return "its curve was computed, not tested"
    as_stated = replace(panel, specimen=specimen)
    for field, message, _ in (*wind_term_doubts(as_stated), *curve_doubts(as_stated)):
        return f"{field}: {message}"
    if trust(specimen) < 1:
        return "its wind terms are implausibly small; check a3 and a6"
    for earlier in admitted:
        theirs, ours = (each.curve.at([0, 3])[:, [ETA0, A1]] for each in (earlier.specimen, specimen))
        if np.allclose(theirs, ours, rtol=2e-3):
            return f"it has the curve of {earlier.collector.collector_id}, which is in the library already"
    calibration = fit(specimen, SORTING_CORRELATION, traits_prior(specimen), observations_of(specimen))
    if calibration.status != "ok":
        return calibration.message
    if len(admitted) >= len(shipped_panels()) + MOST_ADDED:
        return f"only the first {MOST_ADDED} collectors that pass the checks are added to the library"
    return None


def admit(offered: Sequence[Panel]) -> tuple[Library, list[Candidate]]:
    """Return the shipped library extended by the offered panels that pass the checks, and the verdict on each."""
    admitted = list(shipped_panels().values())
    verdicts = [Candidate(collector, "family", shipped=True) for collector in library.PAPER]
    verdicts += [Candidate(collector, "other", shipped=True) for collector in library.OTHERS]
    family, others = list(shipped().family), list(shipped().others)
    # Each file stands for a laboratory. It goes by its number, so that renaming a file changes no fingerprint.
    files = list(dict.fromkeys(panel.collector.source for panel in offered))
    for panel in offered:
        if reason := _reason_to_leave_out(panel, admitted):
            verdicts.append(Candidate(panel.collector, None, reason))
            continue
        is_pool_panel = shipped().is_alike(panel.specimen)
        laboratory = f"file {files.index(panel.collector.source) + 1}"
        members = family if is_pool_panel else others
        members.append(Member(replace(panel.specimen, observations=None), laboratory))
        admitted.append(panel)
        verdicts.append(Candidate(panel.collector, "family" if is_pool_panel else "other"))
    return Library(tuple(family), tuple(others)), verdicts
