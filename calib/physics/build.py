"""The construction figures that the physical models need, with typical values for those not stated."""

from typing import NamedTuple

from calib.physics.convection import DEFAULT_LENGTH


class Build(NamedTuple):
    """Field names are those of `Collector`. The defaults describe a common copper flat plate."""

    # Calibration replaces these five, in `model.tuned`, which must name every field.
    plate_absorptivity: float = 0.95
    plate_emissivity: float = 0.90
    insulation_conductivity_w_m_k: float = 0.035
    wall_resistance_m2_k_w: float = 0.005
    back_loss_w_m2_k: float = 2.0

    covers: float = 1.0
    length_m: float = DEFAULT_LENGTH
    width_m: float = 1.2
    depth_m: float = 0.08
    gap_m: float = 0.025
    cover_transmittance: float = 0.90
    cover_emissivity: float = 0.88
    plate_thickness_m: float = 0.00025
    plate_conductivity_w_m_k: float = 385.0
    tube_spacing_m: float = 0.11
    tube_diameter_m: float = 0.01
    tube_film_w_m2_k: float = 300.0
    bond_resistance_m_k_w: float = 0.0
    back_insulation_m: float = 0.035
    edge_insulation_m: float = 0.02
    casing_films: float = 1.0
    test_tilt_deg: float = 45.0
    aperture_share: float = 0.92  # of the gross area, for a glazed collector
    capacity: float = 84.0  # ṁ·cp per m² of gross area, W/m²K
    sky_ratio: float = 1.0  # ε/α of an unglazed absorber; the paper's Eq. 4 takes 1
    # Convection in the gap is gap_factor × Hollands's, or gap_factor × ΔT^gap_exponent if that is set.
    gap_factor: float = 1.0
    gap_exponent: float = 0.0


EMISSIVITY = {"selective": 0.12, "nonselective": 0.90}
