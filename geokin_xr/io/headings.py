"""What a column heading means, and the units that it states."""

import re

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "dm": 100.0, "m": 1000.0}

_UNIT_WORDS = {
    **{unit: unit for unit in MM_PER_UNIT},
    **{
        f"{prefix}{word}{plural}": unit
        for prefix, unit in (("", "m"), ("centi", "cm"), ("milli", "mm"))
        for word in ("meter", "metre")
        for plural in ("", "s")
    },
}
_PER_YEAR = re.compile(
    r"(?<![a-z])(mm|cm|m)[ _/.]*(?:per[ _]*)?(?:years?|yrs?|y|a)(?:\^?-1)?(?![a-z])"
)
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_SIGMA_WORDS = {
    "sigma",
    "sig",
    "sd",
    "std",
    "stdev",
    "stddev",
    "deviation",
    "dev",
    "err",
    "error",
    "unc",
    "uncertainty",
    "σ",
    "standard",
}
_FILLERS = {
    "displacement",
    "disp",
    "component",
    "position",
    "pos",
    "coordinate",
    "coord",
    "delta",
    "velocity",
    "vel",
    "rate",
    "in",
    "deg",
    "degrees",
    "utc",
    "of",
}

_SPELLINGS = {
    "station": "station stations site sites sta stn stat code id name "
    "stationid siteid stationname sitename stationcode sitecode marker",
    "time": "time epoch t datetime timestamp",
    "date": "date yyyymmdd yymmmdd calendardate eventdate stepdate datum",
    "decimal_year": "decimalyear decyear decyr yeardecimal yeardec yyyyyyyy dyear fractionalyear yearfrac decimaldate",
    "mjd": "mjd modifiedjulianday modifiedjuliandate",
    "year": "year yr yyyy",
    "month": "month mon mo",
    "day": "day dd",
    "doy": "doy dayofyear dayofyr dayyear dayyr ddd",
    "week": "week gpsweek gpswk wk",
    "weekday": "dow weekday dayofweek dayweek gpsdow",
    "north": "north n ns dn northing dnorth northsouth vn vnorth nord",
    "east": "east e ew de easting deast eastwest ve veast ost est",
    "up": "up u ud du dup vertical vert ver v updown vu vup dh",
    "x": "x ecefx xecef",
    "y": "y ecefy yecef",
    "z": "z ecefz zecef",
    "lon": "lon long longitude elong lng",
    "lat": "lat latitude nlat",
    "height": "height h hgt ht elevation elev alt altitude ellipsoidalheight",
    "kind": "kind type cause category steptype eventtype",
    "note": "note notes comment comments remark remarks description reason event",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_WITH_SIGMA = ("north", "east", "up", "x", "y", "z", "height")

ROLES = (*_SPELLINGS, *(f"{role}_sigma" for role in _WITH_SIGMA))


def role_of(heading: str) -> str | None:
    """The role, such as "north" or "north_sigma", of a heading in any usual spelling."""
    words = [word for word in _words(heading) if word not in _UNIT_WORDS]
    telling = [word for word in words if word not in _FILLERS]
    is_sigma = any(word in _SIGMA_WORDS for word in telling)
    name = "".join(word for word in telling if word not in _SIGMA_WORDS)
    if name not in _ROLES and (
        short := re.fullmatch(r"(?:sigma|sig|sd|s)(\w+)|(\w+?)(?:sigma|sig|err)", name)
    ):
        name, is_sigma = short[1] or short[2], True
    role = _ROLES.get(name)
    if role in ("time", "date") and (inner := _BRACKETED.search(heading)):
        stated = _ROLES.get("".join(_words(inner[1])))
        role = stated if stated in ("mjd", "decimal_year", "week") else role
    if is_sigma:
        return f"{role}_sigma" if role in _WITH_SIGMA else None
    return role


def unit_of(heading: str) -> str | None:
    """The length unit, also of a rate, that a heading states. An unknown one comes back as written."""
    text = _PER_YEAR.sub(r" \1 ", heading.lower())
    for word in re.findall(r"[a-z]+", text):
        if word in _UNIT_WORDS:
            return _UNIT_WORDS[word]
    inner = _BRACKETED.search(text)
    return (
        inner[1].strip()
        if inner and inner[1].strip() in ("km", "ft", "feet", "in", "um", "µm", "deg", "mas", "rad")
        else None
    )


def stated_unit(text: str) -> str | None:
    """The one length unit that title lines state, as in "units: mm" or "displacements in cm"."""
    found = re.findall(r"(?:\bunits?\b[\s:=,;]*(?:are\s+)?|\bin\s+|[(\[])([a-z]+)\b", text.lower())
    units = {_UNIT_WORDS[word] for word in found if word in _UNIT_WORDS}
    return units.pop() if len(units) == 1 else None


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units under the headings."""
    word = _PER_YEAR.sub(r"\1", cell.lower()).strip("()[] ")
    return word in _UNIT_WORDS


def given_role(name: object) -> str | None:
    """A role as a user typed it in `columns=`."""
    return name if isinstance(name, str) and name in ROLES else role_of(str(name))


def _words(heading: str) -> list[str]:
    text = _PER_YEAR.sub(" ", _BRACKETED.sub(" ", heading.lower()))
    return re.findall(r"[^\W_]+", text)
