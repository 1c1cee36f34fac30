"""A run's summary and findings, attached to its Prefect flow run."""

import re
from contextlib import suppress
from dataclasses import asdict, replace

import httpx
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from flows.results import RunResult

MOST_FINDINGS = 500
MOST_SITES = 5  # of one finding


def _as_text(value: object) -> object:
    """Return the value escaped, so that Prefect's UI does not render it as Markdown."""
    return re.sub(r"([\\`*\[\]<>|#])", r"\\\1", value) if isinstance(value, str) else value


def attach(result: RunResult) -> None:
    with suppress(httpx.HTTPError):  # the results are published, and stand without these
        _attach(result)


def _attach(result: RunResult) -> None:
    lines = [f"# Run {result.run_id}: {result.status}", "", "| | Count |", "|---|---:|"]
    lines += [f"| {name.replace('_', ' ')} | {count} |" for name, count in result.counts.items()]
    create_markdown_artifact("\n".join(lines), key="windrate-summary", description="What the run rated")
    first = (replace(finding, site_ids=finding.site_ids[:MOST_SITES]) for finding in result.findings[:MOST_FINDINGS])
    shown = [{name: _as_text(value) for name, value in asdict(finding).items()} for finding in first]
    description = f"{len(shown)} of {len(result.findings)} findings, the gravest first"
    create_table_artifact(shown, key="windrate-findings", description=description)
