"""The manual's examples run, and its generated parts are current."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import duckdb
import pytest
from typer.main import get_command

from flows import api
from flows.cli import app
from tests.support import CASES, DOCS, ROOT, blocks, invoke, read, tables_of
from warehouse.readers.config import load_config

GENERATED = runpy.run_path(str(DOCS / "generate.py"))["GENERATED"]
COMMANDS = get_command(app).commands


@pytest.mark.parametrize("file", GENERATED)
def test_generated_file_is_current(file):
    assert (DOCS / file).read_text(encoding="utf-8") == GENERATED[file](), "run `make docs`"


def _options_of(command):
    """Return every spelling of a command's options, such as --keep and --no-keep."""
    names = [name for parameter in command.params for name in (*parameter.opts, *parameter.secondary_opts)]
    return {name for name in names if name.startswith("--")}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_in_the_reference(name):
    page = (DOCS / "commands.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"(?ms)^### (\S+)$(.*?)(?=^#|\Z)", page))
    first_cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", sections[name]))
    assert set(re.findall(r"`(--[\w-]+)", first_cells)) == _options_of(COMMANDS[name])


def test_the_options_of_windrate_itself_are_in_the_reference():
    page = (DOCS / "commands.md").read_text(encoding="utf-8")
    assert _options_of(get_command(app)) <= set(re.findall(r"`windrate (--[\w-]+)`", page))


def test_the_manual_shows_only_commands_and_options_that_exist():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        in_blocks = "".join(re.findall(r"(?s)```(?:sh|text)\n(.*?)```", text))
        typed = re.findall(r"(?m)^windrate ([a-z]+)([^#\n]*)", in_blocks)
        quoted = re.findall(r"`windrate ([a-z]+)([^`]*)`", text)
        for name, rest in typed + quoted:
            assert name in COMMANDS, page
            assert set(re.findall(r"--[\w-]+", rest)) <= _options_of(COMMANDS[name]), (page, name)


def test_the_readme_links_to_every_page():
    linked = re.findall(r"\]\(docs/([^)#]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert {page.name for page in DOCS.glob("*.md")} <= set(linked)


def test_sample_queries_give_rows(example, server, tmp_path):
    *queries, what_falls_due = blocks("queries.md", "sql")
    assert [api.sql(query, warehouse=example).empty for query in queries] == [False] * 12
    api.run(CASES / "register" / "holders", warehouse=tmp_path)
    due = api.sql(what_falls_due, warehouse=tmp_path)
    assert {("10002002", "expires"), ("10002001", "retest")} <= set(zip(due.record_id, due.what, strict=True))


def test_python_and_shell_examples_run(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks("python.md", "python"):
        exec(code, names)
    assert names["result"].status == "completed"
    assert (tmp_path / "results.xlsx").exists()
    for line in "".join(blocks("companions.md", "sh")).splitlines():
        assert invoke(*shlex.split(line.partition(" > ")[0])[1:]).exit_code == 0, line


def follow(name):
    """Type a page's commands, and check the output that it shows."""
    printed = ""
    page = (DOCS / name).read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "text":
            assert all(line in printed for line in block.splitlines()), printed
            continue
        printed = ""
        for command in re.findall(r"(?ms)^(?:cat [^\n]*<<END$.*?^END|[^\n]+)$", block):
            if not command.startswith("windrate"):
                subprocess.run(["sh", "-c", command], check=True)
                continue
            result = invoke(*shlex.split(command, comments=True)[1:])
            assert result.exit_code == int(command.partition("# exit status ")[2] or 0), result.stderr
            printed += result.stdout


def test_a_backup_that_is_restored_by_the_manual_has_the_same_tables(server, inbox, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    api.run(inbox / "collectors.csv")
    expected = tables_of(api.run(inbox / "systems.csv", keep=True).warehouse)
    follow("backup.md")
    assert tables_of("windrate-data") == expected
    assert tables_of("trial")["og300_daily_ratings"] == expected["og300_daily_ratings"]


def test_the_walkthrough_runs_and_prints_what_it_shows(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("walkthrough.md")
    assert set(api.diff(after="2026").record_id) == {"A-1", "home-1"}
    assert len(list((tmp_path / "notices").glob("*.pdf"))) == 2
    assert "2026" in (tmp_path / "site" / "index.html").read_text(encoding="utf-8")
    assert (tmp_path / "ratings-2026.xlsx").exists()


@pytest.mark.parametrize("name", ["~/results", "night:2"])
def test_the_advice_for_plain_duckdb_sees_a_new_file_in_one_process(example, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    folder = shutil.copytree(example, Path(name).expanduser().absolute())
    code, first, second = blocks("warehouse.md", "python")[0].replace("windrate-data", name), {}, {}
    with duckdb.connect(folder / "windrate.duckdb", read_only=True):  # as a notebook's earlier cell leaves one
        exec(code, first)
        api.edition("new", warehouse=name)
        exec(code, second)
        assert [cell["db"].sql("SELECT name FROM editions").fetchall() for cell in (first, second)] == [[], [("new",)]]
        assert list(api.sql("FROM editions", warehouse=name).name) == ["new"]


def test_input_examples_are_read(tmp_path):
    (tmp_path / "windrate.toml").write_text(blocks("inputs.md", "toml")[0])
    assert load_config(tmp_path / "windrate.toml").reading.mapping
    assert read(blocks("inputs.md", "csv")[0]).records


def _words(line):
    """Versions of rich pad a table's columns differently."""
    return tuple(line.split())


def test_the_readmes_output_is_real(server, tmp_path):
    printed = invoke("run", "--example", "--warehouse", tmp_path).stdout.splitlines()
    shown = blocks("../README.md", "text")[0].splitlines()
    assert {*map(_words, shown)} <= {*map(_words, printed)}


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (path or page.name)).read_text("utf-8", "replace"))
            assert not anchor or anchor in [re.sub("[`']", "", h.lower()).replace(" ", "-") for h in headings], (
                page,
                anchor,
            )
