"""The ratings on which a kind of warning casts doubt."""

from enum import Enum


class Marks(Enum):
    """Each code names one of these, or marks nothing. The value is the manual's wording."""

    NOTHING = ""
    COLLECTOR = "All of the collector's and its systems'"
    HOT_DUTIES = "The collector's above 30 K"
    SYSTEM = "All of the system's"
    SYSTEM_YEARS = "The system's annual ones"
    RECORD = "All that depend on the row"
    SITE = "All at that site"
