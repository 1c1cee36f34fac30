"""Every kind of finding. A code is never renamed or reused: settings and queries rely on it."""

from typing import NamedTuple

from calib.records.codes import rating, reading, weather
from calib.records.codes.marks import Marks


class Meaning(NamedTuple):
    cause: str
    cure: str
    marks: Marks = Marks.NOTHING  # the ratings that are not supported while such a warning is open


TOPICS: dict[str, dict[str, Meaning]] = {
    topic: {code: Meaning(*meaning) for code, meaning in codes.items()}
    for topic, codes in (reading.TOPICS | weather.TOPICS | rating.TOPICS).items()
}
CODES: dict[str, Meaning] = {code: meaning for codes in TOPICS.values() for code, meaning in codes.items()}
