"""The companion methods against the figures in their sources."""

from collections.abc import Iterator

import numpy as np

from calib.companions import nasa
from calib.companions.design import klein_top_loss
from calib.companions.fsec import fsec_curves
from calib.constants import BTU_H_FT2, BTU_H_FT2_F, FT2, MPH, celsius
from calib.physics import fluids
from calib.physics.build import Build
from calib.physics.convection import CORRELATIONS
from calib.physics.curve import A1
from calib.physics.flat_plate import efficiency_factor, glazed_losses
from calib.physics.heat_removal import heat_removal_factor
from calib.physics.modifier import obliquity
from calib.records.collector import Collector
from calib.records.measured import Conditions, MeasuredPoint
from calib.testdata.reduction import reduce_test
from calib.validation.check import Check
from calib.validation.collectors import SETTINGS, correction_of, panel

# Table V of NASA TM X-71707: hour, incidence, air in °F, diffuse share, Btu/h·ft².
BLUE_HILL = (
    ("7-8", 57.4, 8, 1.0, 2.4), ("8-9", 43.9, 7, 0.08, 106.6), ("9-10", 30.3, 6, 0.06, 222.5),
    ("10-11", 16.5, 7, 0.06, 290.8), ("11-12", 2.8, 9, 0.05, 323.9), ("12-1", 11.1, 9, 0.06, 323.8),
    ("1-2", 24.8, 10, 0.05, 302.6), ("2-3", 38.5, 9, 0.07, 231.5), ("3-4", 52.1, 9, 0.07, 152.1),
)  # fmt: skip
# (a, b, c, diffuse τα, K_UL, all-day %), coating, K_τα by hour, efficiency by hour.
# The last K_τα of the black paint is printed as .98; the modifier of its other hours gives .88.
NASA_COLLECTORS = {
    "black nickel": (
        (0.713, 0.504, 0.140, 0.59, 1.12, 39.6), "selective",
        (0, 0.93, 0.97, 0.99, 1.0, 0.99, 0.98, 0.95, 0.90), (0, 0, 0.354, 0.454, 0.493, 0.489, 0.464, 0.364, 0.143),
    ),
    "black paint": (
        (0.728, 0.705, 0.251, 0.57, 1.03, 32.5), "nonselective",
        (0, 0.92, 0.96, 0.99, 1.0, 0.99, 0.97, 0.94, 0.88), (0, 0, 0.253, 0.388, 0.438, 0.434, 0.402, 0.269, 0),
    ),
}  # fmt: skip
LABORATORY_POINTS = ((24.1, 29.4, 11.7), (28.2, 33.1, 12.1), (37.7, 42.4, 12.5), (43.5, 47.2, 11.8), (51.6, 54.1, 12.3))
LABORATORY_BUILD = Build(
    plate_absorptivity=0.92, plate_emissivity=0.92, insulation_conductivity_w_m_k=0.16, length_m=2.438, width_m=1.219,
    depth_m=0.107, gap_m=0.0445, cover_transmittance=0.89, cover_emissivity=0.85, plate_thickness_m=0.00159,
    tube_spacing_m=0.2, tube_diameter_m=0.009525, tube_film_w_m2_k=299.6, back_insulation_m=0.051,
    edge_insulation_m=0.051, test_tilt_deg=0.0, capacity=0.013 * 4190,
)  # fmt: skip


def fsec() -> Iterator[Check]:
    """Yield the checks of FSEC's method against its published slopes."""
    tested = np.array([0.808, 3.60 * BTU_H_FT2_F, 0, 0, 0])
    for mph, slope in ((5, 4.25), (10, 5.78), (15, 7.35)):
        ours = fsec_curves(tested, 3 * MPH, [mph * MPH])[0, A1] / BTU_H_FT2_F
        yield Check(
            "FSEC heat balance", f"slope at {mph} mph, Btu/h·ft²·°F", "published", slope, ours, 0.02, relative=True
        )


def nasa_table_5() -> Iterator[Check]:
    """Yield the checks of NASA's method against the memorandum's day at Blue Hill."""
    outdoors = [
        Conditions(
            period=hour, irradiance_w_m2=sun * BTU_H_FT2, diffuse_w_m2=sun * share * BTU_H_FT2, incidence_deg=angle,
            t_in_c=celsius(120), t_amb_c=celsius(air), t_sky_c=celsius(-32), tilt_deg=65,
        )
        for hour, angle, air, share, sun in BLUE_HILL
    ]  # fmt: skip
    for name, ((a, b, c, diffuse, k_loss, all_day), coating, modifiers, efficiencies) in NASA_COLLECTORS.items():
        tested = panel(
            kind="glazed", standard="ashrae93", gross_area_m2=16 * FT2, eta0=a, a1=b * BTU_H_FT2_F,
            a2_reduced=c * BTU_H_FT2_F**2, kd=diffuse / a, covers=2, gap_m=0.03175, coating=coating,
            test_wind_m_s=7 * MPH, test_sky="indoor", test_tilt_deg=57, test_flow_kg_s_m2=0.01356,
            back_insulation_m=0.06,
        )  # fmt: skip
        correction, group = correction_of(tested.specimen), f"NASA Table V, {name}"
        day = [
            now.model_copy(update={"k_loss": k_loss, "k_incidence": k})
            for now, k in zip(outdoors, modifiers, strict=True)
        ]
        predictions = [nasa.predict(tested, correction, now) for now in day]
        for now, published, prediction in zip(day, efficiencies, predictions, strict=True):
            yield Check(group, f"efficiency, {now.period} h", "published", published, prediction.efficiency, 0.005)
        yield Check(
            group, "all-day efficiency in %", "published", all_day, 100 * nasa.all_day_efficiency(day, predictions), 0.3
        )
        ours = nasa.predict(tested, correction, outdoors[4]).k_loss
        yield Check(
            group,
            "our own loss modifier at noon",
            "published",
            k_loss,
            ours,
            note="the memorandum omits the emissivities and insulation",
        )


def laboratory() -> Iterator[Check]:
    """Yield the checks of the curve fit and the loss model against a laboratory report on one flat plate."""
    group = "Laboratory report"
    collector = Collector(collector_id="lab", kind="glazed", standard="ashrae93", gross_area_m2=2.973)
    points = [
        MeasuredPoint(
            collector_id="lab", irradiance_w_m2=704, t_in_c=inlet, t_out_c=outlet, t_amb_c=air, flow_kg_s=0.0386
        )
        for inlet, outlet, air in LABORATORY_POINTS
    ]
    fit = reduce_test(collector, points, SETTINGS).fit
    yield Check(group, "slope of its five points", "published", 5.26, fit["a1"] if fit else np.nan, 0.03, relative=True)
    yield Check(
        group, "intercept of its five points", "trial", 0.514, fit["eta0"] if fit else np.nan, 0.01, relative=True
    )
    film, t_plate, t_air = float(CORRELATIONS["lunde"](0.1)), 307.0, 284.7
    bare, filmed = (
        np.array(glazed_losses(LABORATORY_BUILD._replace(casing_films=films), film, t_plate, t_air, t_air))
        / (t_plate - t_air)
        for films in (0.0, 1.0)
    )
    f_prime = efficiency_factor(LABORATORY_BUILD, bare.sum())[1]
    yield Check(group, "U_L, casing without air films", "published", 8.32, bare.sum(), 0.10, relative=True)
    yield Check(group, "F′, casing without air films", "published", 0.815, f_prime, 0.05, relative=True)
    note = "the report omits the casing's air films, which matter behind insulation as poor as its 0.16 W/m·K"
    yield Check(group, "U_L, with the films", "published", 8.32, filmed.sum(), note=note, unreproducible=True)
    removal = heat_removal_factor(f_prime, bare.sum(), LABORATORY_BUILD.capacity)
    yield Check(
        group,
        "F_R",
        "trial",
        0.766,
        removal,
        0.05,
        relative=True,
        note="the report's 0.682 divides by the area twice",
    )
    klein = klein_top_loss(LABORATORY_BUILD, film, t_plate, t_air)
    yield Check(group, "U_top against Klein's equation", "tool", klein, bare[0], 0.10, relative=True)


def planted_side_tests() -> Iterator[Check]:
    """Yield the checks that a known time constant and b0 are recovered from noisy data, 15 K above the air."""
    noise, tau, b0 = np.random.default_rng(93), 95.0, 0.16
    collector = Collector(collector_id="x", kind="glazed", standard="ashrae93", gross_area_m2=2, eta0=0.7, a1=4.5)
    capacity = 0.04 * fluids.specific_heat("water", 38) / 2

    def point(sun: float, gain: float, **more: float) -> MeasuredPoint:
        t_out = 35 + (gain - 4.5 * 15) / capacity + noise.normal(0, 0.03)
        row = {"irradiance_w_m2": sun, "t_in_c": 35, "t_amb_c": 20, "t_out_c": t_out, "flow_kg_s": 0.04, **more}
        return MeasuredPoint.model_validate({"collector_id": "x", **row})

    points = [point(900 * (t < 0), 630 * np.exp(-max(t, 0) / tau), time_s=t) for t in range(-60, 500, 5)]
    points += [
        point(850, 595 * (1 - b0 * float(obliquity(angle))), incidence_deg=angle) for angle in (0, 30, 45, 60) * 3
    ]
    reduction, group = reduce_test(collector, points, SETTINGS), "ASHRAE 93, planted in noisy data"
    for name, planted, found, tolerance in (
        ("time constant in s", tau, reduction.time_constant, 0.03),
        ("b0", b0, reduction.b0, 0.1),
    ):
        yield Check(group, name, "law", planted, found.value if found else np.nan, tolerance, relative=True)
