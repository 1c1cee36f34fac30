"""The wind-tested collectors that ship with windrate. The priors are learned from the unglazed ones."""

from typing import Any

from calib.records.collector import Collector

# (A0, A_wind, B0, B_wind) from Table 1 of Burch and Casey (2009). Collectors 1 to 4 were measured by
# Harrison, McClenahan and Nielsen (1989), and 5 and 6 by the Bodycote laboratory.
TABLE_1 = (
    (0.88, 0.029, 10.24, 4.69),
    (0.92, 0.028, 12.16, 4.63),
    (0.85, 0.033, 11.67, 3.8),
    (0.82, 0.027, 9.49, 4.5),
    (0.935, 0.0365, 11.237, 5.091),
    (0.878, 0.034, 12.333, 4.112),
)
_JONAS = "Jonas, Theis and Frey, EuroSun 2018"
_GHETOOL = (
    "A German test report on pool heating, as quoted in jweynjes/GHEtool (second-hand; its standard, temperature "
    "basis and area are assumed)"
)


def _iso(name: str, source: str, model: str, kind: str = "unglazed", **figures: Any) -> Collector:
    """Return a collector whose curve is on mean temperature. An area that the source does not give is 1 m²."""
    form = {"standard": "iso9806:2013", "temperature_basis": "mean", "gross_area_m2": 1}
    return Collector.model_validate(
        {"collector_id": name, "source": source, "model": model, "kind": kind} | form | figures
    )


PAPER = tuple(
    Collector(
        collector_id=f"burch-{number}", source="Burch and Casey 2009, Table 1", model="pool panel", kind="unglazed",
        standard="iso9806:1995", gross_area_m2=1, eta0=eta0, a1=a1, a3=a3, a6=a6, iam_b0=0.05, test_flow_kg_s_m2=0.07,
    )
    for number, (eta0, a6, a1, a3) in enumerate(TABLE_1, 1)
)  # fmt: skip
OTHERS = (
    _iso("htw-saar-sheet", _JONAS, "PV-thermal, insulated", gross_area_m2=1.66,
         eta0=0.475, a1=7.411, a3=1.70, a4=0.437, a6=0.003),
    _iso("keymark-011-7S2354", "Solar Keymark licence 011-7S2354 P", "PV-thermal",
         eta0=0.535, a1=10.74, a3=1.0997, a6=0.0358),
    _iso("de-keizer-B", "de Keizer et al., Energy Procedia 91, 2016", "PV-thermal, thin film, insulated",
         gross_area_m2=4.4, eta0=0.25, a1=4.3, a3=0.3, a4=0.245, a6=0.0125, a7=0.01225, test_flow_kg_s_m2=0.0067),
    _iso("resie-roof", "The validation pages of ReSiE (QuaSi-Software)", "roof absorber for a heat pump",
         eta0=0.702, a1=32.64, a3=3.59, a4=0.5967, a6=0.04633, a7=0.03938, kd=0.96),
    _iso("spf-selective", "SPF's pytrnsys", "selective steel absorber", gross_area_m2=1.986, coating="selective",
         eta0=0.954, a1=9, a3=3, a4=0.116, a6=0.01, kd=0.99, iam_b0=0.018),
    # Its a6 is eta0 times the quoted bu of 0.015 s/m.
    _iso("outdoor-pool", _GHETOOL, "pool absorber",
         eta0=0.912, a1=15.66, a3=2.15, a6=0.01368, test_flow_kg_s_m2=0.0278),
)  # fmt: skip
# Collectors of one laboratory share its rig, its anemometer and its wind. Where the laboratory is not known, the
# publication stands for it.
LABORATORIES = {
    **dict.fromkeys(("burch-1", "burch-2", "burch-3", "burch-4"), "Harrison, McClenahan and Nielsen"),
    **dict.fromkeys(("burch-5", "burch-6"), "Bodycote"),
    **{collector.collector_id: str(collector.source) for collector in OTHERS},
}
# These two only check the glazed model.
GLAZED = (
    _iso("jonas-B", _JONAS, "glazed PV-thermal, open back", "glazed", gross_area_m2=1.79,
         eta0=0.596, a1=6.583, a2=0.021, a4=0.066, a6=0.009, kd=0.93, iam_b0=0.122),
    _iso("jonas-C", _JONAS, "glazed PV-thermal, insulated", "glazed", gross_area_m2=1.79,
         eta0=0.573, a1=5.008, a2=0.059, a3=0.011, a4=0.039, a6=0.003, kd=0.94, iam_b0=0.12),
)  # fmt: skip
