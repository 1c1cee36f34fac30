"""Stage 5: gather the doubts that are still open, which mark the ratings of the stages that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from calib.directory.intake import Intake
from calib.directory.listings import rated_in
from calib.standing import Acceptance, Doubts, Standing
from tasks.correct import Curves
from warehouse.store.listing import Owner


@dataclass(frozen=True, eq=False)
class OpenDoubts:
    standing: Standing
    collectors: Mapping[Owner, Doubts]
    sites: Mapping[str, tuple[str, ...]]


def judge(records: Intake, curves: Curves, accepted: Sequence[Acceptance]) -> OpenDoubts:
    remarks = (*curves.fits.stored.remarks, *curves.stored.remarks)
    of_stages = [replace(finding, record_id=owner.collector_id) for owner, finding in remarks]
    collectors = {name: entry.panel.collector for name, entry in records.collectors.items()}
    standing = Standing([*records.findings, *of_stages], accepted, collectors)
    return OpenDoubts(
        standing,
        {owner: standing.of_collector(entry.panel.collector) for owner, entry in curves.collectors.items()},
        {
            key.record_id: standing.of_site(its.source)
            for key, its in rated_in(records.directory).items()
            if key.record_type == "site"
        },
    )
