"""Writes the parts of the manual that derive from the code. Run it with `make docs`."""

from collections.abc import Iterable, Sequence
from enum import Enum
from pathlib import Path
from typing import get_args, get_type_hints

from typer.core import TyperArgument, TyperCommand, TyperOption
from typer.main import get_command

from calib.collector.construction import STATED
from calib.physics.build import Build
from calib.physics.convection import CORRELATIONS
from calib.rating.og100 import RatingHour
from calib.records.base import Record
from calib.records.codes import TOPICS
from calib.records.collector import Collector
from calib.records.measured import Conditions, MeasuredPoint, Month
from calib.records.system import System
from calib.testdata.rows import RULES
from flows import in_memory
from flows.cli import app
from tasks.correct import correct
from warehouse.display import grouped
from warehouse.readers.find.column_names import ALIASES
from warehouse.readers.layout import EXTRA
from warehouse.readers.sources.files import EXAMPLE
from warehouse.report import svg
from warehouse.report.document import TEMPLATES
from warehouse.schema import TABLES

Parameter = TyperArgument | TyperOption

DOCS = Path(__file__).parent
NOTICE = "Generated from the code by `make docs`."
RECORDS: dict[str, type[Record]] = {
    "Collectors": Collector,
    "Systems": System,
    "Test data": MeasuredPoint,
    "Rating days": RatingHour,
    "Conditions for `predict`": Conditions,
    "Months for `fchart`": Month,
}
INPUT_TABLES = {
    "collectors": ("Collectors", Collector),
    "systems": ("Systems", System),
    "test_points": ("Test data", MeasuredPoint),
}


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [headings, ["---"] * len(headings), *rows])


def _input_row(kind: type[Record], name: str) -> list[object]:
    field = kind.model_fields[name]
    default = "required" if name in kind.required() else "" if field.default is None else field.default
    if kind is Collector and name in STATED and name != "plate_emissivity":
        default = kind.type_of(name)(getattr(Build(), name))
    return [f"`{name}`", kind.unit_of(name), default, field.description, ", ".join(ALIASES.get(kind, {}).get(name, ()))]


def columns_page() -> str:
    parts = ["# Input columns", f"{NOTICE} [Inputs](inputs.md) has the rules for all tables."]
    for title, kind in RECORDS.items():
        rows = [_input_row(kind, name) for name in kind.columns()]
        parts += [f"## {title}", _table(["Column", "Unit", "Default", "Meaning", "Other names"], rows)]
        if kind is Collector:
            names = (
                f"`{name}`" + "".join(f" ({', '.join(a)})" for a in [ALIASES[kind].get(name)] if a)
                for name in EXTRA[kind]
            )
            parts.append(f"Also read, and turned into the columns above: {', '.join(names)}.")
    parts += [
        "## Rules that exclude a test row",
        _table(["`excluded_because`", "Meaning"], ([f"`{n}`", r.meaning] for n, r in RULES.items())),
    ]
    correlations = ([f"`{n}`", c.formula, c.origin, "yes" * c.vanishes] for n, c in CORRELATIONS.items())
    parts += [
        "## Convection correlations",
        "In W/m²K, with v in m/s and L in m. The constants are from secondary sources; Burch and Casey print none.",
        _table(["Name", "Film coefficient", "After", "Free-convection floor"], correlations),
    ]
    return "\n\n".join(parts) + "\n"


def tables_page() -> str:
    parts = ["# Tables", f"{NOTICE} See also [the warehouse](warehouse.md) and [sample queries](queries.md)."]
    for name, table in TABLES.items():
        title, kind = INPUT_TABLES.get(name, ("", Record))
        also = f" It has the [input columns](columns.md#{title.lower().replace(' ', '-')}), and:" if title else ""
        rows = ([f"`{c.name}`", c.type, c.unit, c.description] for c in table.columns if c.name not in kind.columns())
        parts += [f"## {name}", f"One row per {table.row}.{also}", _table(["Column", "Type", "Unit", "Meaning"], rows)]
    return "\n\n".join(parts) + "\n"


def findings_page() -> str:
    parts = [
        "# Findings",
        f"{NOTICE} Each note, warning and refusal has a `code`, which is never renamed or reused.",
        "A warning with an entry in the last column [marks those ratings](standing.md) until it is closed.",
        "A published document may tell of a public code, by its field and `value`. No message is public.",
    ]
    for topic, codes in TOPICS.items():
        rows = (
            [f"`{code}`", "Yes" * its.is_public, its.cause, its.cure, its.marks.value] for code, its in codes.items()
        )
        parts += [f"## {topic}", _table(["Code", "Public", "Cause", "Cure", "Ratings that it marks"], rows)]
    return "\n\n".join(parts) + "\n"


def _value_type(command: TyperCommand, parameter: Parameter) -> type:
    """Return the type of a parameter's value. Versions of typer differ here, so it is read from the function."""
    hint = get_type_hints(command.callback)[parameter.name]
    while get_args(hint):  # such as `list[Path] | None`
        hint = get_args(hint)[0]
    return hint


def _value_name(command: TyperCommand, parameter: Parameter) -> str:
    """Return what stands for a parameter's value, such as `DIR`."""
    if parameter.metavar:
        return parameter.metavar
    value_type = _value_type(command, parameter)
    if issubclass(value_type, Enum):
        return "CHOICE"
    return "NUMBER" if value_type in (int, float) else "TEXT"


def _spellings(command: TyperCommand, parameter: Parameter) -> list[str]:
    """Return each way to type a parameter, such as `--out DIR`."""
    if isinstance(parameter, TyperArgument):
        return [_value_name(command, parameter) + ("..." if parameter.nargs == -1 else "")]
    if parameter.is_flag:
        return [*parameter.opts, *parameter.secondary_opts]
    return [f"{name} {_value_name(command, parameter)}" for name in parameter.opts]


def _usage(command: TyperCommand) -> str:
    """Return the command as it is typed, with its arguments and the options that it requires."""
    arguments = [parameter for parameter in command.params if isinstance(parameter, TyperArgument)]
    options = [parameter for parameter in command.params if isinstance(parameter, TyperOption)]
    words = ["windrate", command.name]
    for argument in arguments:
        [spelling] = _spellings(command, argument)
        words.append(spelling if argument.required else f"[{spelling}]")
    words += [_spellings(command, option)[0] for option in options if option.required]
    if not all(option.required for option in options):
        words.append("[OPTIONS]")
    return " ".join(words)


def _default(parameter: Parameter) -> str:
    if parameter.required:
        return "required"
    if parameter.default is None or parameter.default is False:
        return ""
    return f"`{parameter.default}`"


def _group_of(parameter: Parameter) -> str | None:
    """Return the heading under which --help shows a parameter, if it has one of its own."""
    return parameter.rich_help_panel if isinstance(parameter.rich_help_panel, str) else None


def _parameter_row(command: TyperCommand, parameter: Parameter) -> list[str]:
    spellings = ", ".join(f"`{spelling}`" for spelling in _spellings(command, parameter))
    meaning = parameter.help
    value_type = _value_type(command, parameter)
    if issubclass(value_type, Enum):
        meaning += " The choices are " + ", ".join(f"`{choice.value}`" for choice in value_type) + "."
    return [spellings, _default(parameter), meaning]


def _command_section(command: TyperCommand) -> list[str]:
    """Return the paragraphs about one command, with a table for each group of its options."""
    parts = [f"### {command.name}", command.help, f"```text\n{_usage(command)}\n```"]
    for group in dict.fromkeys(map(_group_of, command.params)):
        if group:
            parts.append(group.removesuffix(".") + ":")
        rows = (_parameter_row(command, parameter) for parameter in command.params if _group_of(parameter) == group)
        parts.append(_table(["Argument or option", "Default", "Meaning"], rows))
    return parts


def commands_page() -> str:
    root = get_command(app)
    groups: dict[str, list[TyperCommand]] = {}
    for command in root.commands.values():
        groups.setdefault(command.rich_help_panel, []).append(command)
    contents = (
        [title, ", ".join(f"[`{command.name}`](#{command.name})" for command in commands)]
        for title, commands in groups.items()
    )
    parts = [
        "# Commands",
        f"{NOTICE} `windrate COMMAND --help` prints the same, and `windrate --version` prints the version.",
        _table(["Purpose", "Commands"], contents),
        "An argument in square brackets may be left out. One that ends in `...` may be given several times. "
        "`RUN` is the name of an [edition](directory.md#editions), or a run's id as `windrate runs` lists it. "
        "The start of an id is enough, if it has at least five characters and fits only one run.",
        root.epilog,
    ]
    for title, commands in groups.items():
        parts.append(f"## {title}")
        for command in commands:
            parts += _command_section(command)
    return "\n\n".join(parts) + "\n"


def plot() -> str:
    """An unglazed and a glazed collector of the example, against wind speed."""
    engine, config, records = in_memory.start(EXAMPLE / "collectors.csv", None)
    corrected = correct(engine, in_memory.fitted(engine, config, records), config)
    curves = grouped(engine.table(corrected.stored, "corrected_curves").to_pylist(), "collector_id")
    chart, notes = svg.Chart("Wind over the collector, m/s", "Hot water, clear day, kWh/m²", (0, 5), (0, 4)), ""
    for series, (name, label, y) in enumerate(
        (("100-1981-085A", "glazed (Gobi 408)", 52), ("burch-5", "unglazed (burch-5)", 150))
    ):
        panel = records.collectors[name].panel
        heat = {
            row["wind_m_s"]: row["c_clear_kwh"] / panel.collector.gross_area_m2
            for row in curves[name]
            if row["wind_m_s"] <= 5
        }
        chart.line(heat, heat.values(), series)
        for wind, style in (
            (panel.specimen.reference_wind, "ink hollow"),
            (config.settings.rating_wind_m_s, f"c{series}"),
        ):
            chart.dots([wind], [heat[wind]], style)
        notes += f'<text x="250" y="{y}" class="c{series}" style="fill: var(--c)">{label}</text>'
    notes += '<text x="60" y="218">○ as tested   ● corrected to 3 mph</text>'
    marks = str(chart.figure("Ratings against wind speed").svg).removeprefix("<svg").removesuffix("</svg>")
    style = f"<style>{(TEMPLATES / 'chart.css').read_text(encoding='utf-8')}</style>"
    opening, _, body = marks.partition(">")
    ground = '<rect width="100%" height="100%" fill="#fff"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" width="560"{opening}>{style}{ground}{body}{notes}</svg>\n'


GENERATED = {
    "columns.md": columns_page,
    "commands.md": commands_page,
    "findings.md": findings_page,
    "tables.md": tables_page,
    "wind.svg": plot,
}

if __name__ == "__main__":
    for file, content in GENERATED.items():
        (DOCS / file).write_text(content(), encoding="utf-8")
