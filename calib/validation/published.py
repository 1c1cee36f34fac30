"""Figures that Burch and Casey (NREL, 2009) print."""

# Their Table 3: the change of a clear-day OG-100 rating, and of the one-day OG-300 rating, in %.
TABLE_3 = {
    "glazed": {"B": 0.0, "C": 0.0, "OG-300": 0.0},
    "high-loss glazed": {"B": 1.0, "C": 4.0, "OG-300": 3.0},
    "unglazed": {"A": -4.0, "B": -24.0, "C": -80.0, "OG-300": -20.0},
}
