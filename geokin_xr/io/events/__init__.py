"""Lists of documented events, one module a format. Each yields (station, MJD, kind, note)."""

import re

Event = tuple[str, float, str, str]

_KEYWORDS = (
    ("earthquake", r"quake|\beq\b|\b(co-?)?seismic|^mw? ?\d\.\d"),
    ("antenna", r"antenn|radome|^ant\b"),
    ("receiver", r"receiver|firmware|^(rec|rcvr?)\b"),
)


def kind_of(description: str) -> str:
    """The kind of event that a producer's or user's words describe."""
    text = description.strip().lower().replace("_", " ")
    return next((kind for kind, pattern in _KEYWORDS if re.search(pattern, text)), "other")
