"""What each publisher's files leave unsaid. The general reader works out the rest.

Patterns match whole headers as `key` writes them: in lower case, with only letters and digits.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from twin.tables.stamps import DateOrder
from twin.tables.table import Table


@lru_cache(maxsize=20_000)
def key(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


def columns_like(table: Table, pattern: str) -> list[int]:
    """The positions of the headers that match."""
    return [n for n, name in enumerate(table.header) if pattern and re.fullmatch(pattern, key(name))]


@dataclass(frozen=True)
class Publisher:
    name: str
    marks: Sequence[str] = ()
    """Patterns that each match one of the headers."""
    title: str = ""
    """A pattern in the text above the header, which is as good as `marks`."""
    zone: str = ""
    """The clock of times that state none."""
    home: str = ""
    """The market's own clock, where that is not `zone`."""
    dates: tuple[DateOrder, str] | None = None
    """The order of day and month, in dates that are still spelt like this pattern."""
    names: Sequence[str] = ()
    """The columns that name a row's series, best first. The others are further names for it."""
    variants: str = ""
    """The columns that tell apart series of one name."""
    main: str = ""
    """The values in `variants` that the bare name stands for."""
    values: str = ""
    """The columns of values. Without it, every column of numbers."""
    only: Mapping[str, str] = field(default_factory=dict)
    """Rows to keep: a column's pattern, and the pattern of its values."""
    unit: str = ""
    capacity: str = ""
    """What stands before the capacity in kW, in the text above the header."""
    short_intervals_end: bool = False
    """Whether times mark the end of intervals shorter than an hour."""
    unlabelled_pairs: str = ""
    """The series that come as two nearly equal variants with nothing to tell them apart."""
    typical_year: bool = False
    """Whether rows hold no real year, and keep local standard time all year."""


_US: tuple[DateOrder, str] = ("month-first", r"\d\d?/\d\d?/")
_EUROPEAN: tuple[DateOrder, str] = ("day-first", r"\d\d?[-./]\d\d?[-./]")

MARKETS = (
    Publisher(
        "ERCOT",
        marks=("settlementpoint(name)?|operday|busname", "deliverydate|operday|scedtimestamp"),
        zone="America/Chicago",
        dates=_US,
        names=("settlementpoint(name)?", "busname"),
        variants="settlementpointtype",
        main=".*(?<!ew)",
        unit="USD/MWh",
    ),
    Publisher(
        "PJM",
        marks=("datetime(beginning|ending)(utc|ept)", "pnode(name|id)|totallmp.*"),
        home="America/New_York",
        dates=_US,
        names=("pnodename", "pnodeid"),
        variants="pnodeid",
        values="totallmp.*",
        only={"rowiscurrent": "true|wahr|1|yes|y|t"},
        unit="USD/MWh",
    ),
    Publisher(
        "CAISO",
        marks=("intervalstart(time)?gmt", "lmptype|xmldataitem|node"),
        home="America/Los_Angeles",
        dates=_US,
        names=("node", "nodeid", "nodeidxml", "pnoderesmrid"),
        variants="marketrunid",
        values="mw|prc|value",
        only={"lmptype": "lmp", "xmldataitem": "lmpprc"},
        unit="USD/MWh",
    ),
    Publisher(
        "NYISO",
        marks=(".*lbmp.*", ".*ptid|.*name"),
        zone="America/New_York",
        dates=("month-first", r"\d\d?/\d\d?/"),
        names=("(zone|generator|gen)?name", ".*ptid"),
        values=".*lbmp.*",
        unit="USD/MWh",
        short_intervals_end=True,
    ),
    Publisher(
        "ENTSO-E",
        marks=("mtu.*",),
        dates=_EUROPEAN,
        names=("area",),
        variants="sequence",
        main="withoutsequence|(sequence)*1|",
        values="(dayahead)?price.*",
    ),
    Publisher("Nord Pool", marks=("deliverystart.*", "deliveryend.*"), dates=_EUROPEAN),
    Publisher(
        "Nord Pool",
        marks=("hours", "sys|se[1-4]|no[1-5]|dk[12]|fi|oslo|ee|lv|lt"),
        title="elspot",
        zone="Europe/Oslo",
        dates=_EUROPEAN,
    ),
    Publisher(
        "SMARD",
        marks=(
            "datum(von)?|(start)?date",
            ".*mwh(.*aufl.*sung(en)?|.*resolutions?)|(deutschland|germany)luxemb.*mwh",
        ),
        zone="Europe/Berlin",
        dates=("day-first", r"\d\d?\.\d\d?\."),
    ),
    Publisher(
        "gridstatus",
        marks=("intervalstart(utc|local)?|time", "location", "spp|lmp"),
        names=("location", "location(name|id|shortname)"),
        variants="market",
        values="spp|lmp",
        unit="USD/MWh",
        unlabelled_pairs="(LZ|DC)_.*",
    ),
    Publisher(
        "EnergyOnline",
        marks=("date", "price", "zone|hub"),
        dates=("month-first", r"\d\d?/\d\d?/\d{4} \d\d?:00:00 [AP]M"),
        names=("zone|hub",),
        values="price",
    ),
)

WEATHER_SERVICES = (
    Publisher(
        "Renewables.ninja",
        marks=("time", "localtime", "electricity|output"),
        title=r"renewables\.ninja",
        zone="UTC",
        values="electricity.*|output.*|kw",
        unit="kW",
        capacity=r'capacity"* *: *"*',
    ),
    Publisher(
        "PVWatts",
        marks=("month", "day", "hour", "acsystemoutput.*"),
        values="acsystemoutput.*",
        unit="W",
        capacity=r"DC System Size *\(kW\):? *",
        typical_year=True,
    ),
    Publisher(
        "PVGIS",
        marks=("time(utc)?", "hsun|t2m"),
        title=r"PVGIS",
        zone="UTC",
        values="p",
        unit="W",
        capacity=r"\(kWp\):?\s*",
    ),
    Publisher(
        "SAM",
        marks=(".*(system|lifetime)powergenerated.*",),
        values=".*(system|lifetime)powergenerated.*",
        unit="kW",
        typical_year=True,
    ),
)

ANYONE = Publisher(
    "a general table",
    names=("series|zone|node|hub|location|site|(price|bidding|delivery)?(area|zone)|region(id)?|settlementpoint|name",),
)


def recognise(table: Table, publishers: Sequence[Publisher]) -> Publisher:
    for publisher in publishers:
        if all(columns_like(table, mark) for mark in publisher.marks):
            return publisher
        if publisher.title and re.search(publisher.title, table.preamble, re.IGNORECASE):
            return publisher
    return ANYONE
