"""Every kind of finding. A code is never renamed or reused: settings and queries rely on it."""

from typing import NamedTuple

from calib.records.codes import rating, reading, weather
from calib.records.codes.marks import Marks
from calib.records.codes.public import PUBLIC


class Meaning(NamedTuple):
    cause: str
    cure: str
    marks: Marks = Marks.NOTHING  # the ratings that are not supported while such a warning is open
    is_public: bool = False  # whether a published document may tell of it, by its code, field and value


TOPICS: dict[str, dict[str, Meaning]] = {
    topic: {code: Meaning(*meaning)._replace(is_public=code in PUBLIC) for code, meaning in codes.items()}
    for topic, codes in (reading.TOPICS | weather.TOPICS | rating.TOPICS).items()
}
CODES: dict[str, Meaning] = {code: meaning for codes in TOPICS.values() for code, meaning in codes.items()}
