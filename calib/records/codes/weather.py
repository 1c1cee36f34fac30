"""The cause and the cure of each finding about a weather file's clock and its sunlight."""

from calib.records.codes.marks import Marks

TOPICS: dict[str, dict[str, tuple]] = {
    "Weather clocks and sunlight": {
        "weather_in_utc": (
            "The rows are in UTC, and are moved to local standard time",
            "No action is needed; state `Local Time Zone` if the assumed zone is wrong",
        ),
        "weather_zone_taken": (
            "No time zone is stated, so it is found from the sunlight",
            "State the time zone in the file",
        ),
        "weather_stamps": (
            "The sunlight shows whether each row is an instant, or an average that starts or ends at its timestamp",
            "No action is needed",
        ),
        "weather_clock_corrected": (
            "The sunlight contradicts the stated clock, and the rows are moved to fit the sun",
            "Check the time zone, longitude and hours",
        ),
        "weather_daylight_saving": (
            "The summer's rows are an hour ahead, as on daylight saving time",
            "Give the year in standard time",
        ),
        "weather_closure": (
            "GHI is far from DNI·cos z + DHI",
            "Check the latitude, and the columns' names and units",
            Marks.SITE,
        ),
        "weather_stuck": ("A reading does not change for days", "Correct those hours, or use another year", Marks.SITE),
        "weather_derived": (
            "GHI, DNI, DHI, the dew point or the cloud is missing, and is computed from the rest",
            "No action is needed, unless the file has only GHI: then use one with DNI or DHI",
        ),
    },
}
