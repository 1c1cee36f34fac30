"""Collectors in EnergyPlus's epJSON, which holds the objects of an IDF file by the names of their fields."""

import json
import re
from typing import Any

from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.libraries.idf import IDF_CLASS, IDF_FAMILY, add_idf_object, say_not_read
from warehouse.readers.limits import cut_short

# In the order of the IDF object, after its name.
_FIELDS = (
    *("gross_area", "test_fluid", "test_flow_rate", "test_correlation_type"),
    *(f"coefficient_{number}_of_efficiency_equation" for number in (1, 2, 3)),
    *(f"coefficient_{number}_of_incident_angle_modifier" for number in (2, 3)),
)


class _Pairs(list[tuple[str, Any]]):
    """A JSON object that keeps a name which is given twice."""


def is_epjson(text: str) -> bool:
    return text[:1000].lstrip().startswith("{") and re.search(f'(?i)"{IDF_FAMILY}', text) is not None


def _parse(text: str) -> _Pairs:
    limits.within(text.count(":"), limits.CELLS, "fields")
    try:
        model: _Pairs = json.loads(text, object_pairs_hook=_Pairs, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        if text.count("{") > text.count("}") and "}" not in text[error.pos :]:
            raise cut_short("the epJSON's last braces are not closed") from None
        message = f"the file seems to be epJSON, but is not valid JSON; correct character {error.colno} of this line"
        raise InputError(message, row=error.lineno, code="damaged_file") from None
    except RecursionError:
        message = "the file seems to be epJSON, but is nested too deeply; export it again from EnergyPlus"
        raise InputError(message, code="damaged_file") from None
    return model


def _order_as_idf_fields(name: str, pairs: Any) -> list[str]:
    if not isinstance(pairs, _Pairs) or not all(value is None or isinstance(value, str) for _, value in pairs):
        raise InputError("the collector must be a JSON object whose fields are numbers or text", code="bad_idf_object")
    given = {key.lower(): value for key, value in pairs}
    if unknown := [key for key in given if key not in _FIELDS and not key.startswith("idf_")]:
        message = f"{unknown[0][:60]!r} is not a field of {IDF_CLASS}; check its spelling"
        raise InputError(message, code="bad_idf_object")
    if len(given) < len(pairs):
        raise InputError("a field of this object is given twice; remove one", code="bad_idf_object")
    return [IDF_CLASS, name, *(given.get(key) or "" for key in _FIELDS)]


def read_epjson(text: str, source: str, out: Contents) -> None:
    classes = [(key, objects) for key, objects in _parse(text) if key.lower().startswith(IDF_FAMILY.lower())]
    if not classes or not all(isinstance(objects, _Pairs) and objects for _, objects in classes):
        raise InputError(
            f"the file seems to be epJSON, but has no named {IDF_CLASS} object; give the file that has the collector",
            code="bad_idf_object",
        )
    alone = all(key.lower() != IDF_CLASS.lower() for key, _ in classes)
    for key, objects in classes:
        at = max(text.find(f'"{key}"'), 0)
        row = text.count("\n", 0, at) + 1
        for spelled, pairs in objects:
            if (found := text.find(f'"{spelled}"', at, at + 5000)) >= 0:
                row, at = row + text.count("\n", at, found), found
            name = spelled.encode(errors="replace").decode()  # JSON can spell half a character
            if key.lower() != IDF_CLASS.lower():
                say_not_read(key, name[:100], source, row, alone, out)
                continue
            try:
                add_idf_object(_order_as_idf_fields(name, pairs), "", source, row, out)
            except InputError as error:
                out.refuse(error, source, row, name[:100])
