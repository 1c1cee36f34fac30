"""Every finding has a code, and the registry has exactly the codes that are used."""

import ast

import pytest

from calib.records.codes import CODES, TOPICS
from calib.records.codes.public import PUBLIC
from tests.support import ROOT, read

HEADER = "collector_id,kind,standard,gross_area_m2,eta0,a1\n"


def calls(*packages):
    for package in packages:
        for path in (ROOT / package).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            yield from ((path, node) for node in nodes if isinstance(node, ast.Call))


def literals(node):
    if isinstance(node, ast.BoolOp):
        return set().union(*map(literals, node.values))
    if isinstance(node, ast.IfExp):
        return literals(node.body) | literals(node.orelse)
    return {node.value} if isinstance(node, ast.Constant) and isinstance(node.value, str) else set()


def test_the_codes_in_the_source_are_those_of_the_registry():
    keywords = [keyword for _, call in calls("calib", "warehouse", "tasks", "flows") for keyword in call.keywords]
    used = {code for keyword in keywords if keyword.arg == "code" for code in literals(keyword.value)}
    assert used | {"invalid_input"} == set(CODES)
    assert sum(map(len, TOPICS.values())) == len(CODES), "a code is under two topics"


def test_no_finding_is_made_without_a_code():
    """mypy cannot tell, since `Finding.code` has a default."""
    lacking = [
        f"{path.relative_to(ROOT)}:{call.lineno}"
        for path, call in calls("calib", "warehouse", "tasks", "flows")
        if getattr(call.func, "id", None) == "Finding"
        and len(call.args) < 7
        and not any(keyword.arg in ("code", None) for keyword in call.keywords)
    ]
    assert not lacking


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (HEADER + "x,glazed,ashrae93,2,O.7,4\n", "not_a_number"),
        (HEADER + "x,glossy,ashrae93,2,0.7,4\n", "unknown_word"),
        (HEADER + "x,glazed,ashrae93,,0.7,4\n", "missing_value"),
        (HEADER + "x,glazed,ashrae93,2,70,4\n", "out_of_range"),
        (HEADER.replace("a1", "a1 [kg]") + "x,glazed,ashrae93,2,0.7,4\n", "bad_unit"),
        ("SolarCollectorPerformance:FlatPlate, x, two, Water, 0.00004, Inlet, 0.7, -4;", "not_a_number"),
    ],
)
def test_a_refusal_keeps_the_code_of_its_first_cause(text, code):
    assert [finding.code for finding in read(text).findings] == [code]


def test_every_public_code_is_a_code_and_no_code_of_the_directory_is_public():
    assert CODES.keys() >= PUBLIC
    assert PUBLIC.isdisjoint(TOPICS["The directory"])
