"""Every table, declared once. The Arrow schemas, DuckDB's comments and the data dictionary derive from this.

Columns may be added. None may be removed, renamed or given another meaning: users' queries rely on them.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import pyarrow as pa

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.measured import MeasuredPoint
from calib.records.system import System

TYPES = {
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
    "VARCHAR[]": pa.list_(pa.field("element", pa.string())),
    "DOUBLE[]": pa.list_(pa.field("element", pa.float64())),  # Parquet's own name, so that a reread table is equal
}


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    name: str
    row: str  # what one row is
    columns: tuple[Column, ...]
    every_site: bool = False  # one stored result has the rows of all sites, and so names them itself

    @cached_property
    def arrow(self) -> pa.Schema:
        return pa.schema([(column.name, TYPES[column.type]) for column in self.columns])

    def of(self, rows: list[dict]) -> pa.Table:
        """Return the rows as this table. A column that a row lacks is null, and so is NaN."""
        return pa.Table.from_struct_array(pa.array(rows, pa.struct(self.arrow), from_pandas=True))


def _text(name: str, description: str) -> Column:
    return Column(name, "VARCHAR", description)


def _real(name: str, description: str, unit: str = "") -> Column:
    return Column(name, "DOUBLE", description, unit)


def _count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description)


def _flag(name: str, description: str) -> Column:
    return Column(name, "BOOLEAN", description)


def record_columns(kind: type[Record], *names: str) -> list[Column]:
    """Return the named columns of an input record. If none is named, return all, with `source` and `row`."""
    types = {str: "VARCHAR", float: "DOUBLE", int: "BIGINT", bool: "BOOLEAN", date: "DATE"}
    return [
        Column(name, types[kind.type_of(name)], str(kind.model_fields[name].description), kind.unit_of(name))
        for name in names or (*kind.columns(), "source", "row")
    ]


def _with_stderr(columns: list[Column]) -> list[Column]:
    return [
        both
        for column in columns
        for both in (
            column,
            _real(f"{column.name}_stderr", "Its standard error; null if it was not fitted", column.unit),
        )
    ]


def _rating_columns(name: str, what: str, unit: str = "", wind: str = "at the rating wind") -> list[Column]:
    """Return the columns of a rating before and after, and of its band. `name` has {} where the band's side goes."""
    return [
        _real(f"uncorrected_{name.format('')}", f"{what}, with the curve held at its reference wind", unit),
        _real(f"corrected_{name.format('')}", f"The same {wind}", unit),
        _real(f"corrected_{name.format('low_')}", "Lower end of the 90% band of the correction", unit),
        _real(f"corrected_{name.format('high_')}", "Upper end of that band", unit),
    ]


def _total_columns(name: str, unit: str = "") -> list[Column]:
    return [
        _real(f"total_low_{name}", "Lower end of the total: the corrected rating's own 90% interval", unit),
        _real(f"total_high_{name}", "Upper end of that interval", unit),
    ]


def _shelter_columns(*measures: tuple[str, str]) -> list[Column]:
    """Return the columns of each (name, unit) behind more and less shelter."""
    return [
        _real(f"{site}_{name}", f"Corrected, had the site factor been {factor}; unglazed only", unit)
        for site, factor in (("sheltered", 0.16), ("exposed", 0.49))
        for name, unit in measures
    ]


_COLLECTOR = _text("collector_id", "The collector")
_SYSTEM = _text("system_id", "The system")
_SITE = _text("site_id", "The stem of the weather file's name")
_CORRELATION = _text("correlation", "The wind convection correlation")
_CELL = (
    _text("category", "`A` to `E`: inlet minus air of −5, 5, 20, 50 and 80 K"),
    _text("day", "`clear`, `mildly_cloudy` or `cloudy`"),
)
_BASIS = _text("basis", "`wind_data` or `single_wind`")
_REFERENCE_WIND = _real(
    "reference_wind_m_s", "The wind of the uncorrected rating: the test's, stated or assumed", "m/s"
)
_RATING_WIND = _real("rating_wind_m_s", "The wind of the corrected rating", "m/s")
_CHANGE = _real("change_pct", "The change from the uncorrected rating; null where the uncorrected rating is zero", "%")
_BALANCE = _real("energy_balance_error", "The largest heat imbalance of its simulations, as a share of the load")
_FIRST_RUN = _text("first_run_id", "The first run that had a record of this id")
_FIGURES_HASH = _text("figures_hash", "A hash of that version's figures and test data, whatever file they are in")
_STANDING = (
    _FIRST_RUN,
    _flag("stale", "Its newest input was refused, so this is its last good version"),
    _flag("expired", "The day in `expires` was before the day of the run"),
)
_SUPPORTED = (
    _flag("supported", "False while a doubt is open about a figure that it depends on; it then has no rank"),
    _text("caveat", "Why it is not supported"),
)
_CAVEAT_CODES = Column("caveat_codes", "VARCHAR[]", "The code of each doubt in `caveat`")
_HOURLY = "with the curve following the hourly site wind"
_ANNUAL = (
    _real("irradiation_kwh_m2", "Sunlight on the collector's plane", "kWh/m²"),
    _real("load_kwh", "Heat delivered", "kWh"),
    _real("auxiliary_without_solar_kwh", "Fuel for the same load with no collector", "kWh"),
    *_rating_columns("{}solar_fraction", "The savings, as a share of what the standard heater buys", wind=_HOURLY),
    *_rating_columns(
        "{}savings_kwh",
        "What the standard heater buys, less what the system buys",
        "kWh",
        _HOURLY,
    ),
    _real("pump_kwh", "The pump's electricity, corrected", "kWh"),
    _real("fchart_solar_fraction", "f-chart's estimate, as a cross-check of the corrected sun's share"),
    _flag("fchart_in_range", "Whether the system is inside f-chart's range, in every month of the row"),
)
_BOUGHT = (
    _real("standard_heater_kwh", "What the standard heater of its fuel buys for the load; if `ideal`, the load", "kWh"),
    *_rating_columns("{}bought_kwh", "Fuel and the pump's electricity", "kWh", _HOURLY)[:2],
    *_rating_columns("{}sun_share", "1 − its fuel / its fuel with no collector", wind=_HOURLY)[:2],
)

_TABLES = (
    Table(
        "collectors", "collector, with its figures as given or amended, in SI", (*record_columns(Collector), *_STANDING)
    ),
    Table("systems", "system", (*record_columns(System), *_STANDING)),
    Table(
        "sites",
        "weather file",
        (
            _SITE,
            _text("name", "The station"),
            _real("latitude_deg", "North is positive", "deg"),
            _real("longitude_deg", "East is positive", "deg"),
            _real("utc_offset_h", "The offset of local standard time from UTC", "h"),
            _real("elevation_m", "Height above sea level", "m"),
            _real("wind_height_m", "Height of the anemometer", "m"),
            _real("mean_wind_m_s", "Mean wind at that height", "m/s"),
            _real("mean_t_air_c", "Mean air temperature", "°C"),
        ),
    ),
    Table(
        "test_points",
        "measured row",
        (
            *record_columns(MeasuredPoint),
            _count("point", "Its place among the collector's rows, from 1"),
            _real("heat_w_m2", "Heat gain per gross area", "W/m²"),
            _flag("used", "Whether the curve was fitted to it"),
            _text("excluded_because", "The first screening rule that the row broke"),
            _text("fault", "The first cell that could not be used, and why"),
            _real("fitted_efficiency", "What the fitted curve gives for `heat_w_m2` over the irradiance at this row"),
        ),
    ),
    Table(
        "test_fits",
        "collector with test data, its own or by `tested_as`; on gross area, with wind terms that multiply u itself",
        (
            _COLLECTOR,
            _text("method", "`steady_state` or `quasi_dynamic`; null if no curve was fitted"),
            *record_columns(Collector, "temperature_basis"),
            _count("points_used", "Rows in the fit"),
            *_with_stderr(record_columns(Collector, "eta0", "a1", "a2", "a3", "a4", "a5", "a6", "iam_b0", "kd")),
            *_with_stderr([_real("time_constant_s", "The time constant, from a shading step", "s")]),
            _real("rms_w_m2", "Root mean square of the fit's residuals", "W/m²"),
            _real("wind_noise_m_s", "The anemometer's noise, as a steady test's residuals show it", "m/s"),
            _text("fitted_terms", "The terms that the data support, in the order of `covariance`"),
            Column("covariance", "DOUBLE[]", "Their covariance, row by row"),
        ),
    ),
    Table(
        "calibrations",
        "collector × correlation; none for a tubular collector",
        (
            _COLLECTOR,
            _CORRELATION,
            _BASIS,
            *_with_stderr(
                [
                    _real("wind_factor", "The factor on the correlation's film coefficient"),
                    _real("absorptivity", "The effective absorptivity; it may exceed 1"),
                    *record_columns(
                        Collector,
                        "wall_resistance_m2_k_w",
                        "back_loss_w_m2_k",
                        "insulation_conductivity_w_m_k",
                        "plate_emissivity",
                    ),
                ]
            ),
            _flag("wind_factor_fixed", "True for a glazed collector tested at one wind"),
            _real("rms", "Misfit to the test, in efficiency"),
            _real("chi_square", "Chi-square of the points and the priors together"),
            _text("status", "`ok`; `poor_fit`, which is used and can widen the band; or `failed`, which is not used"),
            _text("message", "Why it is not `ok`"),
            _text("prior", "`none`, `loose`, `family`, `broad`, `construction`, or a coating; the heaviest, if mixed"),
            _real("prior_share", "That prior's share in the mixture"),
            _real("weight", "This correlation's share in the correction"),
            Column("parameters", "DOUBLE[]", "The four parameters on the scales of the fit"),
            Column("covariance", "DOUBLE[]", "Their covariance, row by row"),
            Column("wind_shift", "DOUBLE[]", "Their derivative by ln(film coefficient in the test)"),
            _real("gain_factor", "Unglazed, at one wind: brings the model's change of gain to the library's mean"),
        ),
    ),
    Table(
        "correlation_skill",
        "correlation, if any unglazed collector was tested at one wind",
        (
            _CORRELATION,
            _count("family_size", "Pool panels that the `family` prior comes from"),
            _real("holdout_rms", "Error of efficiency at other winds, with each laboratory left out in turn"),
            _real("weight", "The correlation's weight, which follows from that error"),
            _real("wind_factor", "The prior's median wind factor"),
            Column("prior_mean", "DOUBLE[]", "Means of the four parameters, on the scales of the fit"),
            Column("prior_spread", "DOUBLE[]", "Their standard deviations"),
            _real("broad_log_factor", "ln wind factor of the broad prior"),
            Column("linkage", "DOUBLE[]", "The correlation matrix of the family's parameters, row by row"),
            Column("broad_mean", "DOUBLE[]", "The broad prior's mean"),
            Column("broad_spread", "DOUBLE[]", "Its standard deviations"),
            _real("family_share", "The family's share of the library"),
            Column("gain_slopes", "DOUBLE[]", "For each make, the share of its gain that 1 m/s takes"),
            Column("loss_slopes", "DOUBLE[]", "For each make, the share that 1 m/s adds to its loss"),
        ),
    ),
    Table(
        "prior_library",
        "wind-tested collector that ships with windrate, or that the settings name in `wind_tested`",
        (
            _text("member_id", "The collector's id"),
            _flag("shipped", "Whether it ships with windrate"),
            _text("source", "The publication, or the file"),
            *record_columns(Collector, "row", "model", "eta0", "a1", "a3", "a6"),
            _text("member_group", "`family` (like the paper's pool panels) or `other`; null if it is left out"),
            _text("left_out_because", "Why it failed the screening"),
        ),
    ),
    Table(
        "model_points",
        "point that a collector was calibrated to, with its heaviest correlation's model",
        (
            _COLLECTOR,
            _real("wind_m_s", "Wind at the point", "m/s"),
            _real("reduced_temperature", "Inlet minus air, over the irradiance", "m²K/W"),
            _real("test_efficiency", "Measured, or read from the stated curve"),
            _real("uncalibrated_efficiency", "The model with handbook values"),
            _real("calibrated_efficiency", "The model after calibration"),
        ),
    ),
    Table(
        "error_budget",
        "collector × model input",
        (
            _COLLECTOR,
            _text("input", "The input that was moved; its name carries its unit"),
            _real("value", "Its stated or handbook value"),
            _real("error", "How far it was moved"),
            _real("effect", "The change of efficiency (rms over the test's points)"),
        ),
    ),
    Table(
        "corrections",
        "collector",
        (
            _COLLECTOR,
            _BASIS,
            _text("method", "`measured_wind_terms`, `calibrated_model` (Eq. 6), or `none` (tubular)"),
            _REFERENCE_WIND,
            _real("test_wind_low_m_s", "Lowest wind measured; or the lowest that a one-wind test may have had", "m/s"),
            _real("test_wind_high_m_s", "Highest wind measured, or that the test may have had", "m/s"),
            _text("correlation", "The heaviest correlation, which `model_points` and `error_budget` use"),
            _flag("unlike_priors", "Unlike a pool panel, so rated mostly with the broad prior"),
            _real("test_sky", "Net long-wave irradiance over sunlight, at the points in `model_points`"),
            _real("wind_terms_share", "The measured wind terms' share in the correction; the rest is the model's"),
            _count("unsettled_members", "Members of the band that have no solution, and are left out"),
            _text("band_category", "The clear-day category of the next columns: the warmest up to C that is not zero"),
            _real(
                "band_parameters_kwh",
                "Half-width of the band from the parameters, or the differences between makes",
                "kWh",
            ),
            _real("band_correlation_kwh", "Half-width from the spread between correlations alone", "kWh"),
            _real("band_test_wind_kwh", "Half-width from the unknown test wind alone", "kWh"),
            _real("band_test_sky_kwh", "Half-width from the unknown sky of an outdoor test alone", "kWh"),
            _real("band_model_kwh", "Half-width from doubt about the model and the laboratory", "kWh"),
            _text("band_driver", "Which of those five sources is the largest"),
            _real("input_error", "The effects in `error_budget`, summed in quadrature"),
            _real("uncalibrated_misfit", "Misfit of the model with handbook values, in efficiency (rms)"),
            _flag("model_overlaps_test", "Whether model ± input error meets test ± test error at every point"),
            _real("band_if_wind_known_kwh", "Half-width of the whole band, had the test's wind been stated", "kWh"),
            _real("band_if_retested_kwh", "The same, after an ISO 9806 test at three winds", "kWh"),
            _flag("has_wind_test", "The curve is stated, and separate test data give its response to wind"),
        ),
    ),
    Table(
        "corrected_curves",
        "collector × wind speed; on inlet temperature and gross area, at the test's flow. Under "
        "a sky, the intercept is eta0 + a4·L/G",
        (
            _COLLECTOR,
            _real("wind_m_s", "One of a fixed set of winds, or the reference or rating wind", "m/s"),
            *record_columns(Collector, "eta0", "a1", "a2", "a4", "a8"),
            *(
                _real(f"{side}_{column.name}", f"The same, for the curve at the {side} end of the band", column.unit)
                for side in ("low", "high")
                for column in record_columns(Collector, "eta0", "a1", "a2", "a4")
            ),
            _real("fsec_a1", "The slope by FSEC's heat balance; unglazed only", "W/m²K"),
            _real("c_clear_kwh", "The OG-100 rating at this wind, category C, clear day", "kWh"),
            _real("c_clear_low_kwh", "Lower end of its band", "kWh"),
            _real("c_clear_high_kwh", "Upper end of its band", "kWh"),
            _real("band_alignment", "Correlation of the band's members at this wind and where the band is widest"),
            *(_real(f"{name.lower()}_clear_kwh", f"As `c_clear_kwh`, in category {name}", "kWh") for name in "ABDE"),
            _real("outdoor_eta0", "The intercept as a certificate would print it: under an outdoor sky, L = −G/10"),
        ),
    ),
    Table(
        "og100_ratings",
        "collector × category × day",
        (
            _COLLECTOR,
            *_CELL,
            _REFERENCE_WIND,
            _RATING_WIND,
            *_rating_columns("{}kwh", "Heat per panel per day", "kWh"),
            _CHANGE,
            _real("published_kwh", "The sheet's own figure, unless it is in doubt", "kWh"),
            _real("published_corrected_kwh", "That figure plus the correction", "kWh"),
            _real("fsec_corrected_kwh", "A second opinion, by FSEC's heat balance; unglazed only", "kWh"),
            _text("method", "As in `corrections`; `none` says that a tubular collector is not corrected"),
            *_SUPPORTED,
            _real("fit_error_kwh", "For a curve from test data: half the width of the total interval", "kWh"),
            _real("rating_flow_kg_s_m2", "The setting `rating_flow`; null where the flow is the test's", "kg/s/m²"),
            *_total_columns("kwh", "kWh"),
            _CAVEAT_CODES,
        ),
    ),
    Table(
        "og100_by_correlation",
        "collector × category × day × correlation",
        (_COLLECTOR, *_CELL, _CORRELATION, _real("corrected_kwh", "The rating by this correlation alone", "kWh")),
    ),
    Table(
        "ranks",
        "collector × category, for each supported clear-day rating. Tests are ranked, per m² and all kinds together",
        (
            _COLLECTOR,
            _CELL[0],
            _text("test_id", "The test that it rests on, which goes by the id of its fullest record"),
            _count("rank", "The test's place among the tests, from 1 for the best"),
            _count("best_rank", "One end of the rank's 90% interval, by the total intervals of all the tests"),
            _count("worst_rank", "The other end"),
            _count("uncorrected_rank", "The test's place by the uncorrected ratings"),
            _text("ranked_by", "The record that stands for the test: its fullest one that is supported here"),
        ),
    ),
    Table(
        "og300_daily_ratings",
        "system",
        (
            _SYSTEM,
            _RATING_WIND,
            *_rating_columns("{}sef", "Delivered over auxiliary and pump energy; null if none is bought"),
            *_rating_columns(
                "{}solar_fraction", "1 − EF/SEF, with the standard heater's EF: 0.9 (electric) or 0.6 (gas)"
            ),
            _real("change_pct", "The change of the SEF. It is many times that of a high solar fraction.", "%"),
            _BALANCE,
            *_SUPPORTED,
            *_rating_columns("{}sun_share", "1 − EF/SEF, with the EF of the same heater with no collector")[:2],
            _real("solar_fraction_change_pct", "The change of the solar fraction, and so of the savings", "%"),
            *_total_columns("solar_fraction"),
            *_total_columns("sef"),
            _CAVEAT_CODES,
        ),
    ),
    Table(
        "og300_annual_ratings",
        "system × site",
        (
            _SYSTEM,
            _SITE,
            _real("wind_site_factor", "Site wind over the wind at 10 m"),
            _real("mean_site_wind_m_s", "Mean wind over the collector", "m/s"),
            *_ANNUAL,
            *_shelter_columns(("solar_fraction", ""), ("savings_kwh", "kWh")),
            _CHANGE,
            _BALANCE,
            *_SUPPORTED,
            *_BOUGHT,
            *_total_columns("solar_fraction"),
            *_total_columns("savings_kwh", "kWh"),
            _CAVEAT_CODES,
        ),
    ),
    Table(
        "og300_monthly_ratings",
        "system × site × month",
        (_SYSTEM, _SITE, _count("month", "1 to 12"), *_ANNUAL, *_SUPPORTED, *_BOUGHT),
    ),
    Table(
        "annual_yields",
        "collector × site × duty",
        (
            _COLLECTOR,
            _SITE,
            _text("duty", "`25`, `50` or `75`: that mean fluid temperature in °C, all year. `pool`: a pool's season"),
            _real("tilt_deg", "The latitude less 15°, to the nearest 5°, facing the equator", "°"),
            _real("irradiation_kwh", "Sunlight on the panel's gross area, over the year or the season", "kWh"),
            *_rating_columns("{}kwh", "Heat of one panel in its hours of gain", "kWh", "with the hourly site wind"),
            _CHANGE,
            *_SUPPORTED,
            *_total_columns("kwh", "kWh"),
            *_shelter_columns(("kwh", "kWh")),
            _CAVEAT_CODES,
        ),
        every_site=True,
    ),
    Table(
        "findings",
        "problem or assumption",
        (
            _text("severity", "`note`, `warning` or `refused`"),
            *record_columns(Record, "source", "row"),
            _text("record_id", "The collector or system"),
            _text("field", "The column concerned"),
            _text("message", "What was found"),
            _text("code", "Its kind. Codes never change, and the manual lists them."),
            _flag("is_new", "True if the previous run did not have it"),
            _text("accepted_because", "The reason for which the settings accept this warning"),
            Column("site_ids", "VARCHAR[]", "The sites at which it holds, if it is about a system at some sites"),
            _real("value", "The figure that was assumed, derived or amended"),
            _text("value_text", "The same, where it is no number; or the very thing that the finding is about"),
            _text("unit", "The unit of `value`"),
        ),
    ),
    Table(
        "fingerprints",
        "rated record, with hashes of all that its rating depends on",
        (
            _text("record_type", "`collector` or `system`"),
            _text("record_id", "Its id"),
            _text("site_id", "The site, for an annual rating"),
            _text("input", "Hash of its own figures, its test data, its collector and the weather"),
            _text("settings", "Hash of the settings that affect it"),
            _text("priors", "Hash of the library that its priors come from"),
            _text("method", "Hash of windrate's science code"),
        ),
    ),
    Table(
        "directory",
        "collector, system or site that this run or an earlier one has had",
        (
            _text("record_type", "`collector`, `system` or `site`"),
            _text("record_id", "Its id"),
            _text(
                "status",
                "Rated: `current`, `kept` (absent from the inputs) or `stale`. Not rated: `withdrawn`, `dormant` (the "
                "collector that it uses is withdrawn), `refused` or `removed`.",
            ),
            _text("reason", "Why it is withdrawn, dormant, refused or stale"),
            _text("revision", "The revision that is rated, or was last rated"),
            _FIRST_RUN,
            _text("read_in_run_id", "The earlier run whose `inputs` hold its files; null if this run's do"),
            Column("files", "VARCHAR[]", "Those files: its own, and those of its test data"),
            *record_columns(Record, "source", "row"),
            _FIGURES_HASH,
            _text("version", "The key under which the warehouse stores that version"),
            _text("uses_collector_id", "A system's collector, or a collector's `tested_as`"),
            _text("refusal", "Why its last input was refused, until a good version replaces it"),
            _text("refused_revision", "The revision of the row that was refused"),
            _text("declined", "The version last submitted, as JSON, if it was not taken; `reinstate` takes it"),
            Column("earlier_versions", "VARCHAR[]", "The `figures_hash` and revision of each replaced version"),
            _flag("test_data_lost", "The version that is rated came without a file of test data that the last one had"),
        ),
    ),
    Table(
        "sources",
        "figure of a rated record; or column of its test data or its weather",
        (
            _text("record_type", "`collector`, `system` or `site`"),
            _text("record_id", "Its id"),
            _text("field", "The windrate column that the figure went into"),
            _text("source", "The file"),
            _text("sheet", "Its worksheet"),
            _text("cell", "As `F4`, or `C2:C181` for a column. Null for a mapping's `values`, and for a certificate."),
            _text("text", "The figure as it was typed; or the column's header"),
        ),
    ),
    Table(
        "ledger",
        "event in the directory; this table lists those of all runs, in their order",
        (
            _text("run_id", "The run in which it happened"),
            _text("record_type", "`collector`, `system`, `site` or `setting`"),
            _text("record_id", "Its id; or the setting's name, which is `method` for a new version of windrate"),
            _text(
                "event",
                "`submitted`, `declined`, `refused`, `removed`, `withdrawn`, `dormant`, `reinstated`, `restored`, "
                "`expired` or `setting changed`",
            ),
            _text("revision", "The revision that the event is about"),
            _FIGURES_HASH,
            _text("reason", "Why it happened"),
        ),
    ),
    Table(
        "editions",
        "name that a run was given; this table lists all of them",
        (_text("name", "The name"), _text("run_id", "The run"), Column("named_at", "TIMESTAMP", "In UTC")),
    ),
    Table(
        "inputs",
        "file that the run read; the warehouse keeps its bytes",
        (
            _text("source", "Its name, as findings and records give it"),
            _text("role", "`input`, `settings`, `rating_days` or `wind_tested`"),
            _text("sha256", "The SHA-256 hash of its bytes"),
            _count("bytes", "Its size"),
            _flag("named", "Whether it was given by name, and not found in a folder"),
        ),
    ),
    Table(
        "runs",
        "run; this table lists all of them",
        (
            _text("run_id", "The run's id, which starts with the clock's time; `run_number` gives the order"),
            _text("status", "`completed`; `failed`, when nothing usable was read; or `lost`, when repair gave it up"),
            Column("started_at", "TIMESTAMP", "In UTC"),
            Column("finished_at", "TIMESTAMP", "In UTC"),
            _text("version", "The version of windrate"),
            _text("method", "Hash of windrate's science code"),
            _text("settings", "All settings, as JSON"),
            _text("input_hashes", "Each file's SHA-256, as JSON"),
            _count("collectors", "Collectors rated"),
            _count("systems", "Systems rated"),
            _count("sites", "Weather files used"),
            _count("refused", "Records or files refused"),
            _count("warnings", "Warnings that are not accepted"),
            _count("computed_records", "Collectors and systems for which anything was computed"),
            _count("reused_records", "Collectors and systems whose results were all reused"),
            _count("computed_collectors", "The collectors among the computed records"),
            _count("computed_systems", "The systems among them"),
            _count("computed_fits", "Calibrations computed; equal collectors share theirs"),
            _text("command", "`run`, `keep`, `rerate`, `withdraw`, `reinstate` or `restore`"),
            _text("rerated_run_id", "The run whose directory it rated again, or restored"),
            _count("new_findings", "Refusals and warnings that are new in this run, and not accepted"),
            _count("came", "Records and sites that this run rates, and the previous run did not"),
            _count("left_out", "Records and sites that the previous run rated, and this one does not"),
            _count("kept", "Records and sites that are rated from an earlier run's files"),
            _count("moved", "Collectors and systems whose corrected rating has changed"),
            _flag("side_trip", "True for `rerate --run`: a what-if, which leaves the directory unchanged"),
            _count("marked", "Collectors and systems with a rating that was supported, and no longer is"),
            _count("cleared", "Those with a rating that was not supported, and now is"),
            _count("renamed", "Those whose maker or model has another name"),
            _count("run_number", "The run's place in the order of all runs, from 1, whatever the clock said"),
        ),
    ),
)
TABLES = {table.name: table for table in _TABLES}
_OF_A_REMARK = ("severity", "field", "message", "code", "value", "value_text", "unit")
# A job's findings, as they are stored with its result. A run gives them their record and its place, in `findings`.
REMARKS = Table(
    "remarks",
    "finding of one job",
    (
        _COLLECTOR,
        _SYSTEM,
        _SITE,
        *(column for column in TABLES["findings"].columns if column.name in _OF_A_REMARK),
    ),
)
VERSIONS = Table("versions", "version of a record", (_text("document", "The record as it was read, as JSON"),))
# Every table that is stored. The last two are windrate's own, and have no place in `main`.
STORED = TABLES | {table.name: table for table in (REMARKS, VERSIONS)}
