"""The commands of the companion methods."""

from pathlib import Path
from typing import Annotated

import typer

from calib.records.findings import InputError
from flows import api
from flows.cli import terminal
from flows.cli.options import ConfigFile, Format, Inputs, OutputFormat, Wind
from flows.results import exit_status

_PANEL = "Conditions, in place of --day. Any that you leave out are those of the test"


def _condition(help_text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(help=help_text, rich_help_panel=_PANEL)
    return option


def predict(
    paths: Inputs,
    collector: Annotated[str | None, typer.Option(metavar="ID", help="Predict only this collector.")] = None,
    day: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of conditions, a row for each hour.")
    ] = None,
    irradiance: Annotated[float | None, _condition("Irradiance on the collector, W/m². Required.")] = None,
    inlet: Annotated[float | None, _condition("Inlet temperature, °C. Required.")] = None,
    air: Annotated[float | None, _condition("Air temperature, °C. Required.")] = None,
    sky: Annotated[float | None, _condition("Sky temperature, °C.")] = None,
    diffuse: Annotated[float | None, _condition("Diffuse part of the irradiance, W/m².")] = None,
    incidence: Annotated[float | None, _condition("Angle of incidence, degrees.")] = None,
    tilt: Annotated[float | None, _condition("Tilt, degrees.")] = None,
    flow: Annotated[float | None, _condition("Flow, kg/s per m².")] = None,
    fluid: Annotated[str | None, _condition("water, propylene_glycol or ethylene_glycol.")] = None,
    wind: Wind = None,
    gap: Annotated[
        str, typer.Option(metavar="NAME", help="Convection in the gap: tabor, hollands, de_graaf, dropkin or whillier.")
    ] = "tabor",
    config: ConfigFile = None,
    form: OutputFormat = Format.table,
) -> None:
    """Translate a test curve to outdoor conditions, by NASA's method."""
    from warehouse.display import fixed, grouped
    from warehouse.readers.values.units import wind_speed

    stated = {
        "irradiance_w_m2": irradiance, "t_in_c": inlet, "t_amb_c": air, "t_sky_c": sky, "diffuse_w_m2": diffuse,
        "incidence_deg": incidence, "tilt_deg": tilt, "flow_kg_s_m2": flow, "fluid": fluid,
        "wind_m_s": wind and wind_speed(wind),
    }  # fmt: skip
    has_both = day and any(value is not None for value in stated.values())
    has_neither = not day and None in (irradiance, inlet, air)
    if has_both or has_neither:
        raise typer.BadParameter("give either --day, or the conditions with at least --irradiance, --inlet and --air")
    result = api.predict(paths, day or stated, collector=collector, gap=gap, config=config)
    terminal.print_findings(result.findings, rest="windrate check lists them")
    if result.table.empty:
        raise InputError("no collector could be read; `windrate check` shows what was read from the files")
    if not terminal.print_data(result.table, form):
        for name, rows in grouped(result.table.to_dict("records"), "collector_id").items():
            modifiers = ("k_flow", "k_incidence", "k_diffuse", "k_loss", "sky_loss_w_m2", "efficiency", "heat_kwh")
            lines = [
                [
                    row["period"] if isinstance(row["period"], str) else "",
                    fixed(row["irradiance_w_m2"], 0),
                    *(fixed(row[k], 0 if "sky" in k else 3) for k in modifiers),
                ]
                for row in rows
            ]
            heat = sum(row["heat_kwh"] for row in rows)
            total = f"{heat:.2f} kWh per panel, all-day efficiency {rows[0]['all_day_efficiency']:.1%}"
            headings = ["Period", "W/m²", "K flow", "K angle", "Diffuse", "K loss", "Sky, W/m²", "Efficiency", "kWh"]
            terminal.print_table(f"{name}: {total}" if day else name, headings, lines)
    raise typer.Exit(exit_status(True, result.findings))


def design(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A collectors table with construction data.")],
    wind: Wind = None,
    correlation: Annotated[str, typer.Option(metavar="NAME", help="The wind convection correlation.")] = "watmuff",
    form: Annotated[
        Format,
        typer.Option("--format", case_sensitive=False, help="The CSV can be rated; its rows are marked as not tested."),
    ] = Format.table,
) -> None:
    """Compute a curve and its loss breakdown from construction data alone."""
    from warehouse.display import fixed

    result = api.design(file, wind=wind, correlation=correlation)
    terminal.print_findings(result.findings, notes=True)
    if result.table.empty:
        raise InputError(f"{file} has no row of construction data that can be used")
    if not terminal.print_data(result.table, form):
        shown = {
            "test_wind_m_s": "Wind, m/s", "eta0": "eta0", "a1": "a1, W/m²K", "a2": "a2, W/m²K²",
            "u_top_w_m2_k": "U top, W/m²K", "klein_u_top_w_m2_k": "  by Klein's equation", "u_back_w_m2_k": "U back",
            "u_edge_w_m2_k": "U edge", "u_loss_w_m2_k": "U_L", "fin_efficiency": "Fin efficiency",
            "f_prime": "F′", "f_removal": "F_R",
        }  # fmt: skip
        for row in result.table.to_dict("records"):
            lines = [
                [title, fixed(row[name], 4 if name == "a2" else 3)] for name, title in shown.items() if name in row
            ]
            terminal.print_table(
                f"{row['collector_id']}: not tested; losses with the inlet 20 K above the air", ["", "Value"], lines
            )
    raise typer.Exit(exit_status(True, result.findings))


def fchart(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table with month, load_kwh, irradiation_kwh_m2 and t_amb_c.")
    ],
    area: Annotated[float, typer.Option(help="The area of the collector array, m².")],
    intercept: Annotated[float, typer.Option(help="The intercept F_R′·τα, allowing for any heat exchanger.")],
    slope: Annotated[float, typer.Option(help="The slope F_R′·U_L, W/m²K.")],
    air: Annotated[bool, typer.Option("--air", help="Rate an air system with a pebble bed.")] = False,
    storage: Annotated[
        float | None,
        typer.Option(help="Storage, L per m² of collector. The standard is 75 of water, or 250 of pebbles."),
    ] = None,
    air_flow: Annotated[float | None, typer.Option(help="Air flow, L/s per m². The standard is 10.1.")] = None,
    load_exchanger: Annotated[
        float | None, typer.Option(help="The load exchanger's ε·C_min over the building's UA. The standard is 2.")
    ] = None,
    hot_water: Annotated[
        float | None,
        typer.Option(help="The set point, °C, of a system that only heats water. The table needs t_mains_c."),
    ] = None,
    form: OutputFormat = Format.table,
) -> None:
    """Estimate monthly solar fractions of a liquid or air system by f-chart."""
    months = api.fchart(
        file,
        area=area,
        intercept=intercept,
        slope=slope,
        air=air,
        storage=storage,
        air_flow=air_flow,
        load_exchanger=load_exchanger,
        hot_water=hot_water,
    )
    terminal.print_frame(months, form, f"Solar fraction {months.solar_kwh.sum() / months.load_kwh.sum():.3f}", digits=4)
