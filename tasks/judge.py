"""Stage 5: gather the doubts that are still open, which mark the ratings of the stages that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from calib.directory.intake import Intake
from calib.directory.listings import Key
from calib.standing import Acceptance, Doubts, Reasons, Standing
from tasks.correct import Curves
from warehouse.store.listing import Owner


@dataclass(frozen=True, eq=False)
class OpenDoubts:
    standing: Standing
    collectors: Mapping[Owner, Doubts]
    sites: Mapping[str, Reasons]


def judge(records: Intake, curves: Curves, accepted: Sequence[Acceptance]) -> OpenDoubts:
    findings = {key: list(its) for key, its in records.record_findings.items()}
    for owner, finding in (*curves.fits.stored.remarks, *curves.stored.remarks):
        findings[Key("collector", str(owner.collector_id))].append(replace(finding, record_id=owner.collector_id))
    standing = Standing(findings, accepted)
    return OpenDoubts(
        standing,
        {owner: standing.of_collector(entry.panel.collector) for owner, entry in curves.collectors.items()},
        {site_id: standing.of_site(site_id) for site_id in records.sites},
    )
