"""Puts rows of weather on local standard time, and checks the file's clock against its own sunlight."""

from dataclasses import dataclass, field, replace

import numpy as np

from calib.constants import Array
from calib.physics.daylight import Closure, Path, daylight_lag
from calib.records.findings import InputError
from warehouse.readers.contents import Contents
from warehouse.readers.weather.raw import Place
from warehouse.readers.weather.stamps import Stamped

CLOSES = 30.0  # W/m²: a closure this good settles the clock
FAILS = 60.0  # W/m²: one this bad is reported
EXACT = 0.07  # hours: the lag that sound files stay within
ROUGH = 0.35  # hours: the same, where only dawn and dusk can tell
FARTHEST = 2.0  # hours: beyond this the place is in doubt, and not just the clock
ZONE_REACH = 3.5  # hours: the most that a legal time differs from the sun's
GREENWICH_TIME = (-25.0, 7.5)  # the longitudes that keep UTC, from Iceland to São Tomé
CHECK = "check the file's time zone, longitude and timestamps"


def _wrap_to_half_day(hours: float) -> float:
    return (hours + 12) % 24 - 12


@dataclass
class Clock:
    """Corrects and checks a file's clock. `centre_h` is the middle of each row's light in the zone `zone_h`.

    The closure is how well GHI agrees with DNI·cos z + DHI. It is best when the clock is right.
    """

    place: Place
    table: Stamped
    source: str
    out: Contents
    may_correct: bool = True  # a stated clock is only checked
    centre_h: Array = field(init=False)
    zone_h: float = field(init=False)
    _path: tuple[Array, Path] | None = field(init=False, default=None)  # the last one, with its times

    def __post_init__(self) -> None:
        rows = self.table.rows.reindex(columns=["ghi", "dni", "dhi"])
        ghi, dni, dhi = (rows[name].to_numpy(dtype=float) for name in rows)
        self.centre_h, self.zone_h = self.table.stamp_h + self.table.centre_h, self.place.zone_h or 0.0
        self._light = ghi if "ghi" in self.table.rows else dhi + dni / 4
        self._closure = Closure(ghi - dhi, dni)

    def local(self) -> tuple[Array, float]:
        """Return the middle of each row's light in local standard time, and the zone of that time."""
        if np.nansum(self._light) > 0:
            if self.may_correct:
                self._find_zone()
                self._undo_daylight_saving()
                self._fit_to_sun()
            self._report_remaining_lag()
        else:
            message = "the year has no sunlight; check the irradiance columns"
            self.out.say("warning", message, self.source, field="ghi", code="no_sunlight")
        local, why = self.place.local_zone_h, "as the file states"
        west, east = GREENWICH_TIME
        if not local and not west <= self.place.longitude <= east:
            local, why = self.zone_h or round(self.place.longitude / 15), "judging by the longitude"
        local = self.zone_h if local is None else local
        if local != self.zone_h and self.zone_h == 0:
            message = f"the rows are in UTC, and are moved to local standard time: UTC{local:+g}, {why}"
            self.out.say("note", message, self.source, code="weather_in_utc", value=local, unit="h")
        return self.centre_h + local - self.zone_h, float(local)

    def _sun_path(self) -> Path:
        utc_h = self.centre_h - self.zone_h
        if self._path is None or not np.array_equal(utc_h, self._path[0]):
            self._path = utc_h, Path.at(utc_h, self.place.latitude, self.place.longitude)
        return self._path[1]

    def _find_certain_lag(self, path: Path) -> float | None:
        """Return the clock's lag by the closure, if that is sharp and dawn and dusk agree; or else None."""
        lag = self._closure.lag(path)
        if lag is None or abs(_wrap_to_half_day(lag - daylight_lag(path, self._light))) > 0.5:
            return None
        return lag if self._closure.miss(path.later(lag)) < CLOSES else None

    def _find_zone(self) -> None:
        """Set the zone from the sunlight, where none is stated, or where UTC and local time have been mixed up."""
        place, path = self.place, self._sun_path()
        lag = self._find_certain_lag(path)
        rough = daylight_lag(path, self._light)
        if place.zone_h is not None and (lag is None or abs(rough) <= FARTHEST):
            return  # only the closure overrules a stated zone
        solar = place.longitude / 15
        seen = solar + _wrap_to_half_day(self.zone_h - (rough if lag is None else lag) - solar)
        by_light = round(seen * 2) / 2 if lag is not None else float(np.ceil(seen - 0.75))
        if place.zone_h:
            zones = [0.0] if abs(_wrap_to_half_day(place.zone_h - solar)) < ZONE_REACH else []
        else:
            zones = [] if place.local_zone_h is None else [place.local_zone_h]
            zones += [0.0] if abs(solar) > FARTHEST else []
            zones += [by_light] if abs(by_light - solar) < ZONE_REACH else []
        zone = next((zone for zone in zones if abs(_wrap_to_half_day(zone - seen)) < 1.2), None)
        if zone is None:
            return
        self.zone_h = zone + 0.0
        if place.zone_h is None:
            message = f"no time zone is stated, so UTC{self.zone_h:+g} is assumed, which fits the hours of daylight"
            self.out.say("note", message, self.source, code="weather_zone_taken", value=self.zone_h, unit="h")
            return
        self.place = replace(place, local_zone_h=place.local_zone_h or place.zone_h or None)
        message = f"the file states UTC{place.zone_h:+g}, but its hours of daylight fit UTC{self.zone_h:+g}"
        message += f", which is used; {CHECK}"
        self.out.say("warning", message, self.source, code="weather_clock_corrected", value=self.zone_h, unit="h")

    def _undo_daylight_saving(self) -> None:
        path, day = self._sun_path(), self.table.stamp_h // 24 % 365
        midwinter = 0 if self.place.latitude >= 0 else 182
        since = (day - midwinter) % 365
        seasons = [np.where(kept, 1.0, np.nan) for kept in ((since < 55) | (since > 330), abs(since - 182) < 55)]
        winter, summer = (Closure(self._closure.beam * kept, self._closure.dni).lag(path) for kept in seasons)
        if winter is not None and summer is not None and abs(_wrap_to_half_day(winter - summer) - 1) < 0.2:
            days = self._closure.days_ahead(path.later(winter), day, midwinter)
            self.centre_h = self.centre_h - np.isin(day, days)
            message = (
                f"the sunlight shows that {len(days)} days are on daylight saving time, so their rows are moved back "
                "an hour; give the year in standard time"
            )
            self.out.say("warning", message, self.source, code="weather_daylight_saving")
        elif all(np.nansum(self._light * kept) > 0 for kept in seasons):
            winter, summer = (daylight_lag(path, self._light * kept) for kept in seasons)
            if abs(ahead := _wrap_to_half_day(winter - summer)) > 0.7:
                message = (
                    f"the sunlight is shifted by {ahead:+.1f} h in summer against winter, as by daylight saving time; "
                    "give the year in standard time"
                )
                self.out.say("warning", message, self.source, code="weather_daylight_saving")

    def _fit_to_sun(self) -> None:
        """Shift the rows to the meaning of their stamps that the closure shows; failing that, by its lag."""
        path, half = self._sun_path(), self.table.step_h / 2
        lag = self._find_certain_lag(path)
        if lag is None or not EXACT < abs(lag) <= FARTHEST:
            return
        if self._closure.miss(path.later(lag)) > 0.7 * self._closure.miss(path):
            return  # no clear gain: instruments that disagree look like this
        meanings = {"an average that starts at": half, "a reading taken at": 0.0, "an average that ends at": -half}
        moves = {meaning: centre - self.table.centre_h for meaning, centre in meanings.items()}
        meaning = min(moves, key=lambda meaning: abs(moves[meaning] - lag))
        explained = abs(moves[meaning] - lag) <= EXACT
        quarter = round(lag * 4) / 4
        move = moves[meaning] if explained else quarter if abs(quarter - lag) <= EXACT / 2 else round(lag * 60) / 60
        self.centre_h = self.centre_h + move
        if explained and abs(move) < 1:  # a whole hour may as well be a wrong zone
            message = f"each row is taken as {meaning} its timestamp, since GHI then agrees with DNI·cos z + DHI"
            self.out.say("note", message, self.source, code="weather_stamps", value=move, unit="h")
        else:
            message = (
                f"the sunlight is centred {-move * 60:+.0f} minutes from solar noon, so "
                f"the rows are shifted until GHI agrees with DNI·cos z + DHI; {CHECK}"
            )
            self.out.say(
                "warning", message, self.source, field="ghi", code="weather_clock_corrected", value=move, unit="h"
            )

    def _report_remaining_lag(self) -> None:
        path = self._sun_path()
        lag, miss = daylight_lag(path, self._light), self._closure.miss(path)
        closing = self._closure.lag(path)
        message = f"the sunlight is centred {-lag:+.1f} h from solar noon; {CHECK}"
        if abs(lag) > FARTHEST:
            flipped = abs(_wrap_to_half_day(lag + 2 * self.place.longitude / 15)) < 1.2
            if flipped:
                message += ". West is negative, and the longitude seems to have the wrong sign"
            raise InputError(message, "ghi", code="weather_clock")
        if abs(lag) > ROUGH:
            self.out.say("warning", message, self.source, field="ghi", code="weather_clock")
        elif closing is not None and (miss > FAILS or (miss > CLOSES and abs(closing) > 0.2)):
            message = (
                f"in bright sun, GHI differs from DNI·cos z + DHI by {miss:.0f} W/m², where a few W/m² is usual; "
                "check the latitude and its sign, the timestamps, and the columns' names and units"
            )
            self.out.say("warning", message, self.source, field="ghi", code="weather_closure")
