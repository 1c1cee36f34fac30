"""What SAM collects with an exported tube, beside the best one-term fit of its table, and beside our own optics."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import weather_files
from benchmarks.peer import sam_model
from calib.collector.optics import modifier_of
from calib.physics.modifier import POLYNOMIAL_LIMIT, Modifier, obliquity
from calib.rating.og300_annual import Site
from calib.rating.simulation.heater import Heater
from calib.validation.systems import SAM_CHECK, SETTINGS
from flows import api
from flows.in_memory import read
from warehouse.readers.sources.files import find_files

TUBES = Path(__file__).parents[1] / "tests" / "cases" / "ratings" / "tubes.csv"
TUBE = "tube-table"


def _exported() -> pd.Series:
    with tempfile.TemporaryDirectory() as folder:
        warehouse = api.run(TUBES, warehouse=Path(folder) / "data").warehouse
        [library] = api.export(folder, to="sam", warehouse=warehouse).files
        return pd.read_csv(library, skiprows=[1, 2], index_col="SRCC Number").loc[TUBE]


def _table_fit(modifier: Modifier) -> float:
    """Least squares through the table's own points, as far as SAM uses the term."""
    angles, values = np.array([pair for pair in modifier.table if pair[0] <= POLYNOMIAL_LIMIT]).T
    s = obliquity(angles)
    return float(s @ (1 - values) / (s @ s))


def _in_sam(heater: Heater, b0: float, site: Site) -> tuple[float, float]:
    """kWh collected, and kWh/m² of weighted light."""
    model = sam_model(replace(heater, modifier=Modifier(b0)), site)
    model.execute()
    return float(np.sum(model.Outputs.Q_useful)), float(np.sum(model.Outputs.I_transmitted)) / 1000


def main() -> None:
    [tube] = [record for record in read(find_files([TUBES])).records if record.record_id == TUBE]
    row, modifier = _exported(), modifier_of(tube, [])
    curves = np.array([[row["FRta"], row["FRUL"], 0, 0, 0]])
    heater, fit = replace(SAM_CHECK, panel_area=row["Area"], modifier=modifier, curves=curves), _table_fit(modifier)
    rows = {}
    for weather in read(find_files(weather_files())).weathers.values():
        site = Site(weather, SETTINGS.load, SETTINGS.site_wind)
        (exported, light), (fitted, _) = (_in_sam(heater, b0, site) for b0 in (row["IAM"], fit))
        rows[weather.site_id] = {
            "exported kWh": exported,
            "table's fit kWh": fitted,
            "difference %": 100 * (exported / fitted - 1),
            "SAM's light over ours %": 100 * (light / site.weighted_irradiation(heater).sum() - 1),
        }
    print(f"b0: exported {row['IAM']:.3f}; fitted to the table {fit:.3f}. The target is a difference within 5%.")
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
