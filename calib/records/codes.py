"""Every kind of finding. A code is never renamed or reused: settings and queries rely on it."""

from typing import NamedTuple


class Meaning(NamedTuple):
    cause: str
    cure: str


CODES: dict[str, Meaning] = {}
