"""The ratings on which a kind of warning casts doubt."""

from enum import Enum


class Marks(Enum):
    """Each code names one of these, or marks nothing. The value is the manual's wording."""

    NOTHING = ""
    COLLECTOR = "All ratings of the collector and of its systems"
    HOT_DUTIES = "The collector's ratings at over 30 K above the air"
    SYSTEM = "All ratings of the system"
    SYSTEM_AT_SITES = "The system's annual ratings, at the sites in `findings.site_ids`"
    RECORD = "All ratings that depend on the row"
    PRODUCT = "All ratings of the record, and of its systems; not those of other sizes"
    SITE = "All ratings at that site"
