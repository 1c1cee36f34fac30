"""Which of our columns a header names, and in what unit."""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.measured import MeasuredPoint
from calib.records.system import System
from warehouse.readers.layout import EXTRA
from warehouse.readers.values.cells import squash
from warehouse.readers.values.units import is_unit

_WEATHER = {
    "irradiance_w_m2": ("g", "gt", "global", "global irradiance", "total irradiance", "insolation"),
    "diffuse_w_m2": ("gd", "diffuse irradiance"),
    "incidence_deg": ("aoi", "theta", "incidence angle", "angle of incidence"),
    "wind_m_s": ("u", "wind speed", "air speed"),
    "t_amb_c": ("ta", "t air", "ambient", "ambient temperature", "air temperature"),
    "t_in_c": ("ti", "inlet", "inlet temperature"),
}
# Several collectors may share one of these, so a name beside it is the better id.
_CERTIFICATE_NUMBERS = (
    "certificate",
    *(
        f"{what} {number}"
        for what in ("certification", "certificate", "cert", "srcc", "licence", "license", "registration")
        for number in ("number", "no", "nr", "id")
    ),
)
_OF_CERTIFICATE = {
    "revision": ("rev", "version"),
    "manufacturer": ("supplier", "maker"),
    "expires": tuple(
        f"{what} {ends}"
        for what in ("", "certificate", "certification", "cert", "licence", "license")
        for ends in (
            *("expires", "expires on", "expiry", "expiry date", "expiration", "expiration date", "expire date"),
            *("exp date", "date of expiry", "date of expiration", "valid until", "valid till", "valid to"),
            *("valid through", "valid thru"),
        )
    ),
}
_BASES = {"gross": "area_basis", "aperture": "area_basis", "mean": "temperature_basis", "inlet": "temperature_basis"}
_BASIS = re.compile(
    r"(?i)(?:[ _,]*[(\[] ?|[ _,]+|^)(?:(?:based )?on |per )?(gross|aperture|mean|inlet)"
    r"(?: area| temperature| temp\.?)?(?: basis| based)?"
    r"(?: ?[)\]]|(?![a-z]))"
)
CURVE_TERMS = ("eta0", "eta0hem", "intercept", "slope", "a2_reduced", "b1", "b2", *(f"a{i}" for i in range(1, 9)))
ALIASES: dict[type[Record], dict[str, tuple[str, ...]]] = {
    Collector: {
        "collector_id": (
            "id",
            "collector",
            "name",
            "collector name",
            *_CERTIFICATE_NUMBERS,
        ),
        **_OF_CERTIFICATE,
        "test_date": (
            *("date of test", "date of testing", "date tested", "tested on", "testing date", "test end date"),
            *("test completed", "last test date"),
        ),
        "kind": ("type", "collector type"),
        "standard": ("test standard",),
        "gross_area_m2": ("area", "ag", "gross collector area", "collector gross area"),
        "aperture_area_m2": ("net aperture area", "aa", "aap"),
        "eta0": ("eta0b", "c0", "a0", "optical efficiency", "zero-loss efficiency"),
        "eta0hem": ("hemispherical efficiency",),
        "intercept": ("frta", "frtan", "fr tau alpha", "y intercept"),
        "slope": ("frul",),
        **{f"a{i}": (f"c{i}",) for i in range(1, 7)},
        "a5": ("c5", "C/m2"),
        "iam_b0": ("b0", "iam"),
        "kd": ("k theta d",),
        "test_flow_kg_s_m2": ("test flow rate", "test mass flow rate", "flow rate"),
        "test_wind_m_s": ("test wind speed", "wind speed"),
        "sky_ratio": (
            "ε/α",
            "e/a",
            "eps/alpha",
            "epsilon/alpha",
            "emissivity/absorptivity",
            "emittance/absorptance",
        ),
    },
    System: {
        "system_id": ("id", "system"),
        **_OF_CERTIFICATE,
        "collector_id": ("collector",),
        "collector_count": ("collectors", "panels", "number of collectors", "number of panels"),
        "tank_l": ("tank volume",),
        "flow_kg_s": ("flow rate",),
        "tube_axis": ("tube orientation", "tube direction"),
        "pump_w": ("pump power",),
        "circulation": ("circulation type",),
        "inlet": ("tank inlet",),
        "tank_outdoors": ("outdoor tank",),
    },
    MeasuredPoint: {
        **_WEATHER,
        "collector_id": ("id", "collector"),
        "time": ("timestamp", "datetime", "timestamp utc", "time utc", "datetime utc", "date and time"),
        "exclude": ("excluded", "invalid", "reject", "rejected"),
        "longwave_w_m2": ("el",),
        "t_out_c": ("to", "te", "outlet", "outlet temperature"),
        "t_mean_c": ("tm", "mean temperature"),
        "flow_kg_s": ("mdot", "flow rate", "mass flow", "mass flow rate"),
        "efficiency": ("eta",),
    },
}
# What `check` and `design` add to their output. It can be read back without a note on each.
OUTPUT_ONLY = frozenset(
    squash(name)
    for name in (
        *("source", "row", "first_run_id", "stale", "expired", "u_top_w_m2_k", "u_back_w_m2_k", "u_edge_w_m2_k"),
        *("u_loss_w_m2_k", "fin_efficiency", "f_prime", "f_removal", "klein_u_top_w_m2_k"),
    )
)
_UNIT_SUFFIX = re.compile(r"_(kg_s_m2|w_m2_k|w_m_k|m2_k_w|m_k_w|kwh_m2|w_m2|kg_s|l_s|m_s|w_k|kwh|deg|m2|[cklmsw])$")
_BRACKETED = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|\{(.*)\})")
_LAST_BRACKET = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
# ε/α in words or symbols, squashed: `Ratio ε/α`, `eps over alpha`, `Emittance to absorptance ratio (ε/α)`.
_SKY_RATIO = re.compile(
    r"(?:(?:ratio(?:of)?)?(?:[εɛ]|eps(?:ilon)?|emissivity|emittance)(?:over|to)?"
    r"(?:a|alpha|alfa|absorptivity|absorptance)(?:ratio)?){1,2}"
)
_SYMBOL = re.compile(r"[ac][1-8]|eta0(?:b|hem)?|kd|kthetad|b0|frta|frul")
# Words that only say what a symbol means. Any other, such as `uncertainty` or `aperture`, makes it another figure.
_DESCRIBING = frozenset(
    re.findall(
        r"\w+",
        "heat loss losses coefficient first second 1st 2nd order linear quadratic zero peak efficiency optical "
        "collector thermal capacity effective incidence angle modifier diffuse temperature dependence dependent of "
        "the wind speed sky radiation factor conversion for based on beam irradiance hemispherical solar transfer",
    )
)
# A modifier at one angle, squashed: `K50`, `KθT(50°)`, `IAM long 50`, `Transversal IAM at 50 deg`.
_MODIFIER_AT = re.compile(
    r"(?P<before>trans[a-z]*?|long[a-z]*?)?(?P<symbol>iam|k(?:b|ta|theta)?|(?:incidenceangle)?modifier)?(?:theta)?"
    r"(?P<after>t|l|trans[a-z]*?|long[a-z]*?)?(?:coll)?(?:at)?"
    r"(?P<angle>[1-8]0)(?:deg(?:rees)?)?(?P<last>t|l|trans[a-z]*|long[a-z]*)?"
)


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None = None
    exact: bool = False  # our own name, which wins over a synonym

    @property
    def target(self) -> str:
        """Return the column as a layout's `at` names it."""
        return f"{self.name} [{self.unit}]" if self.unit and self.unit.strip() else self.name


def is_certificate_number(header: str) -> bool:
    return squash(header) in map(squash, _CERTIFICATE_NUMBERS)


def bases_in(header: str) -> dict[str, str]:
    """Return what a header such as `eta0 (aperture)` says of `area_basis` and `temperature_basis`."""
    return {_BASES[word.lower()]: word.lower() for word in _BASIS.findall(header)}


@cache
def names_of(kind: type[Record]) -> dict[str, Column]:
    """Return the column of `kind` for every spelling that names one. The spellings are squashed."""
    own = [*kind.columns(), *EXTRA.get(kind, ())]
    aliases = ALIASES.get(kind, _WEATHER)
    names = {squash(_UNIT_SUFFIX.sub("", name)): Column(name) for name in reversed(own)}
    names |= {squash(alias): Column(name) for name, spellings in aliases.items() if name in own for alias in spellings}
    return names | {squash(name): Column(name, exact=True) for name in own}


def _match_modifier(header: str) -> Column | None:
    if not (match := _MODIFIER_AT.fullmatch(squash(header))):
        return None
    axis = match["before"] or match["after"] or match["last"] or ""
    if not match["symbol"] and len(axis) < 2:  # `T50` could be anything
        return None
    return Column(f"iam_long_{match['angle']}" if axis.startswith("l") else f"iam_{match['angle']}")


def _match_words_and_symbol(header: str, kind: type[Record]) -> Column | None:
    """Return the column for words with their symbol after them: `Gross area (AG)`, `Heat loss coefficient a1`."""
    names = names_of(kind)
    for gap in re.finditer(r"[ ,(]+", header):
        words, symbol = header[: gap.start()], squash(header[gap.end() :])
        if is_unit(header[gap.end() :].strip("()")) or not (found := names.get(symbol)):
            continue
        plain = names.get(squash(words))
        describes = _DESCRIBING.issuperset(re.findall(r"\w+", words.lower())) and _SYMBOL.fullmatch(symbol)
        if (plain and plain.name == found.name) or (kind is Collector and describes):
            return Column("eta0hem" if symbol == "eta0" and "hemispherical" in words.lower() else found.name)
    return None


@lru_cache(maxsize=16384)
def column_of(header: str, kind: type[Record]) -> Column | None:
    """Return the column of `kind` that a header names, with its unit; None if it names none.

    It understands `a1 [Btu/h ft2 F]`, `Gross area (AG) [ft²]`, `η0 (hem)`, `Wind, mph` and `t_in_f`.
    """
    if len(header := " ".join(header.split())) > 120:
        return None
    if squash(header) not in names_of(kind):
        if kind is Collector and bases_in(header):
            term = column_of(_BASIS.sub(" ", header), kind)
            if term and term.name in CURVE_TERMS:
                return replace(term, exact=False)
        if kind is Collector and _SKY_RATIO.fullmatch(squash(header)):
            return Column("sky_ratio", "%" if "%" in header else None)
        if found := _match_words_and_symbol(header, kind):
            return found
        if (last := _LAST_BRACKET.fullmatch(header)) and (inner := last[2] or last[3]):
            if found := _match_words_and_symbol(last[1], kind):
                return Column(found.name, inner)
            if not is_unit(inner) and (found := names_of(kind).get(squash(inner + last[1]))):  # `Area (gross)`
                return Column(found.name)
            if squash(inner) == "absorber":  # a third area, which we do not use
                return None
    return _match_name_and_unit(header, kind)


def _match_name_and_unit(header: str, kind: type[Record]) -> Column | None:
    names = names_of(kind)
    if kind is Collector and (modifier := _match_modifier(header)):
        return replace(names.get(squash(header), modifier), unit="%" if "%" in header else None)
    bracketed = _BRACKETED.fullmatch(header)
    if bracketed and (found := names.get(squash(bracketed[1]))):
        inner = next(part for part in bracketed.groups()[1:] if part is not None)
        whole = names.get(squash(header), found)
        return whole if whole.name != found.name and not is_unit(inner) else Column(found.name, inner, found.exact)
    if "%" not in header and (found := names.get(squash(header))):
        return found
    for gap in reversed(list(re.finditer(r"[_,/ ]+(?:in )?", header))):
        unit = header[gap.end() :].replace("_", "/")
        if (found := names.get(squash(header[: gap.start()]))) and is_unit(unit):
            return Column(found.name, unit, found.exact)
    if kind is Collector and bracketed and (modifier := _match_modifier(bracketed[1])):
        return Column(modifier.name, next(part for part in bracketed.groups()[1:] if part is not None))
    return None
