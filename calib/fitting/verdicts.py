"""The notes, warnings and refusals that follow from a collector's calibrations."""

from collections.abc import Sequence

from calib.fitting import model
from calib.fitting.calibrate import doubt, is_unlike, trust
from calib.fitting.solver import Calibration, observations_of, poor_rms
from calib.physics.build import EMISSIVITY
from calib.records.findings import Finding
from calib.records.specimen import Specimen

# Outside these, a parameter describes no collector. The paper accepts an absorptivity a little above 1, and
# insulation stands for thermal shorts too: a casing with none is near 1 W/m·K.
BELIEVABLE = {
    "wind_factor": (0.05, 20.0),
    "absorptivity": (0.2, 1.3),
    "insulation_conductivity_w_m_k": (0.002, 1.0),
    "wall_resistance_m2_k_w": (0.0, 2.0),
    "back_loss_w_m2_k": (0.0, 200.0),
}
LIKELY = 0.9


def absurdity(specimen: Specimen, calibrations: Sequence[Calibration]) -> str | None:
    """Return why the calibration with the most weight describes no real collector, or None if it is plausible."""
    usable = [calibration for calibration in calibrations if calibration.weight > 0]
    if not usable:
        return None
    best = max(usable, key=lambda calibration: calibration.weight)
    for name, value in zip(model.PARAMETERS[specimen.glazed], model.physical(specimen.glazed, best.theta), strict=True):
        least, greatest = BELIEVABLE.get(name, (value, value))
        if not least <= value <= greatest:
            return f"the physical model fits this curve only with {name} at {value:.3g}, which no collector has"
    if best.rms > 2 * poor_rms(observations_of(specimen)):
        return f"no construction gives this curve; the model misses it by {best.rms:.2f} in efficiency (rms)"
    return None


def calibration_findings(specimen: Specimen, calibrations: Sequence[Calibration]) -> list[Finding]:
    """Return the notes and warnings about the calibrations, or a refusal if all of them failed."""
    if specimen.kind == "tubular":
        return [Finding("note", "a tubular collector gets no wind correction", "kind", code="no_wind_correction")]
    failed = [calibration for calibration in calibrations if calibration.status == "failed"]
    if len(failed) == len(calibrations):
        message = f"no correlation could be calibrated: {failed[0].message}. Check the curve and the kind"
        return [Finding("refused", message, "a1", code="calibration_failed")]
    findings = []
    for calibration in failed:
        message = f"the {calibration.correlation} convection correlation is left out: {calibration.message}"
        findings.append(Finding("warning", message, "a1", code="correlation_left_out").about(calibration.correlation))
    first = next(calibration for calibration in calibrations if calibration.status != "failed")
    if first.prior in EMISSIVITY:
        message = f"the curve points to a {first.prior} absorber"
        if first.prior_share < LIKELY:
            message = (
                f"the curve fits either coating, so both are used, with a weight of {first.prior_share:.0%} for "
                f"{first.prior}; state the coating if you know it"
            )
        findings.append(Finding("note", message, "coating", code="coating_inferred").about(first.prior))
    if specimen.basis == "wind_data" and (believed := trust(specimen)) < LIKELY:
        message = (
            f"these wind terms are too small for any {specimen.kind} collector, so they supply {believed:.0%} of the "
            "correction and the physical model supplies the rest; check a3 and a6"
        )
        findings.append(Finding("warning", message, "a3", code="weak_wind_terms"))
    if is_unlike(calibrations):
        message = (
            "this curve is unlike a pool panel's, so its correction rests mostly on other kinds of unglazed collector; "
            "a test at several wind speeds would measure it"
        )
        findings.append(Finding("warning", message, "eta0", code="unlike_pool_panel"))
    if absurd := absurdity(specimen, calibrations):
        message = f"{absurd}. The ratings are marked as not supported; check the curve and the kind"
        findings.append(Finding("warning", message, "a1", code="absurd_calibration"))
    elif doubt(specimen, calibrations) > 0.5:
        best = min(calibration.rms for calibration in calibrations if calibration.weight > 0)
        message = (
            f"the physical model misses the test by at least {best:.3f} in efficiency (rms), so the uncertainty band "
            "is wider; check the curve and the construction data"
        )
        findings.append(Finding("warning", message, "a1", code="poor_fit"))
    return findings
