"""What a calibration has to say about its collector."""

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
    """What is absurd about the heaviest calibration, if anything is."""
    usable = [calibration for calibration in calibrations if calibration.weight > 0]
    if not usable:
        return None
    best = max(usable, key=lambda calibration: calibration.weight)
    for name, value in zip(model.PARAMETERS[specimen.glazed], model.physical(specimen.glazed, best.theta), strict=True):
        least, greatest = BELIEVABLE.get(name, (value, value))
        if not least <= value <= greatest:
            return f"the model meets this curve only with {name} at {value:.3g}, which no collector has"
    if best.rms > 2 * poor_rms(observations_of(specimen)):
        return f"no construction gives this curve; the model misses it by {best.rms:.2f} in efficiency (rms)"
    return None


def calibration_findings(specimen: Specimen, calibrations: Sequence[Calibration]) -> list[Finding]:
    """Notes and warnings on the calibrations; a refusal if all of them failed."""
    if specimen.kind == "tubular":
        return [Finding("note", "a tubular collector gets no wind correction", "kind", code="no_wind_correction")]
    failed = [calibration for calibration in calibrations if calibration.status == "failed"]
    if len(failed) == len(calibrations):
        return [
            Finding(
                "refused", f"no correlation could be calibrated: {failed[0].message}", "a1", code="calibration_failed"
            )
        ]
    findings = [
        Finding("warning", f"{c.correlation} is left out: {c.message}", "a1", code="correlation_left_out")
        for c in failed
    ]
    first = next(calibration for calibration in calibrations if calibration.status != "failed")
    if first.prior in EMISSIVITY:
        message = f"the curve points to a {first.prior} absorber"
        if first.prior_share < LIKELY:
            message = f"the curve leaves it open: both are mixed, with {first.prior_share:.0%} for {first.prior}"
        findings.append(Finding("note", message, "coating", code="coating_inferred"))
    if specimen.basis == "wind_data" and (believed := trust(specimen)) < LIKELY:
        message = (
            f"these wind terms are too small for any {specimen.kind} collector; they count for {believed:.0%} of the "
            "correction, and the calibrated model for the rest"
        )
        findings.append(Finding("warning", message, "a3", code="weak_wind_terms"))
    if is_unlike(calibrations):
        message = (
            "this curve is unlike a pool panel's, so it is rated mostly with the broad prior, and has a wider band; "
            "a test at several winds would settle it"
        )
        findings.append(Finding("warning", message, "eta0", code="unlike_pool_panel"))
    if absurd := absurdity(specimen, calibrations):
        findings.append(
            Finding(
                "warning",
                f"{absurd}; its ratings are marked. Check the curve and the kind",
                "a1",
                code="absurd_calibration",
            )
        )
    elif doubt(specimen, calibrations) > 0.5:
        best = min(calibration.rms for calibration in calibrations if calibration.weight > 0)
        message = f"the model misses the test by {best:.3f} in efficiency (rms) or more, so the band is wider"
        findings.append(Finding("warning", message, "a1", code="poor_fit"))
    return findings
