"""What each publisher's files leave unsaid. The general reader works out the rest.

Patterns match whole headers as `key` writes them: in lower case, with only letters and digits.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

from twin.tables.stamps import DateOrder
from twin.tables.table import Table

Marks = Literal["start", "end"]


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
    """A file is this publisher's if each of these patterns matches one of its headers."""
    title: str = ""
    """A file is also this publisher's if the text above its header matches this pattern."""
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
    short_names: Mapping[str, str] = field(default_factory=dict)
    """What to call the series whose own names match these patterns."""
    zones_add_up: bool = False
    """Whether files hold the load of every zone, and no total."""
    traded: str = ""
    """The column of volumes. Where nothing was traded, the price of 0 is no price."""
    unit: str = ""
    capacity: str = ""
    """What stands before the capacity in kW, in the text above the header."""
    stamps: Marks | None = None
    """Which end of its interval a time marks."""
    slot_minutes: Sequence[int] = ()
    """The lengths, longest first, of numbered slots that count the time from midnight."""
    fills_skipped_hour: bool = False
    """Whether a row stands for the hour that the clock skips."""
    utc_if_first_empty: int = 0
    """How many of the first hours are empty where a file of local days is written in UTC."""
    short_intervals_end: bool = False
    """Whether times mark the end of intervals shorter than an hour."""
    unlabelled_pairs: str = ""
    """The series that come as two nearly equal variants with nothing to tell them apart."""
    typical_year: bool = False
    """Whether rows hold no real year, and keep local standard time all year."""


_US: tuple[DateOrder, str] = ("month-first", r"\d\d?/\d\d?/")
_EUROPEAN: tuple[DateOrder, str] = ("day-first", r"\d\d?[-./]\d\d?[-./]")

_JAPAN = {
    "System": "システム",
    **{"Hokkaido": "北海道", "Tohoku": "東北", "Tokyo": "東京", "Chubu": "中部", "Hokuriku": "北陸"},
    **{"Kansai": "関西", "Chugoku": "中国", "Shikoku": "四国", "Kyushu": "九州"},
}
_AEMO = Publisher(
    "AEMO",
    marks=("settlementdate", "rrp|totaldemand"),
    zone="Australia/Brisbane",
    dates=_EUROPEAN,
    names=("region(id)?",),
    values="rrp",
    only={"intervention": "0"},
    unit="AUD/MWh",
    stamps="end",
)
_NEW_ENGLAND_WORKBOOK = Publisher(
    "ISO New England",
    marks=("date", "hrend|hour", "dademand|dademd"),
    zone="America/New_York",
    dates=_US,
    values="(da|rt)lmp",
    unit="USD/MWh",
    stamps="end",
    fills_skipped_hour=True,
)
_NEW_ENGLAND_REPORT = Publisher(
    "ISO New England",
    marks=("h", "date", "hourending"),
    zone="America/New_York",
    dates=_US,
    names=("locationname", "locationid"),
    values="locationalmarginalprice|.*lmp",
    only={"h": "d"},
    unit="USD/MWh",
)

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
        "MISO",
        marks=("node", "type", "kindofvalue"),
        zone="UTC-05:00",
        dates=_US,
        names=("node",),
        values="value",
        only={"kindofvalue": "lmp"},
        unit="USD/MWh",
    ),
    Publisher(
        "SPP",
        marks=("gmtinterval(end)?", "settlementlocation(name)?"),
        home="America/Chicago",
        dates=_US,
        names=("settlementlocation(name)?", "pnode(name)?"),
        values="lmp",
        unit="USD/MWh",
        stamps="end",
    ),
    Publisher(
        "SPP",
        marks=("settlementlocationname", "pricetype"),
        home="America/Chicago",
        dates=_US,
        names=("settlementlocationname", "pnodename"),
        values="value",
        only={"pricetype": "lmp"},
        unit="USD/MWh",
        utc_if_first_empty=5,
    ),
    _NEW_ENGLAND_WORKBOOK,
    _NEW_ENGLAND_REPORT,
    _AEMO,
    Publisher(
        "OMIE",
        marks=("periodo|hora", "preciomarginal.*"),
        title=r"\b(OMIE|OMEL) - Mercado",
        zone="Europe/Madrid",
        dates=_EUROPEAN,
        names=("series",),
        values="preciomarginal.*|value",
        only={"series": "preciomarginal.*"},
        short_names={"PT": "preciomarginal.*portugu.*", "ES": "preciomarginal.*"},
        unit="EUR/MWh",
        slot_minutes=(60, 15),
    ),
    Publisher(
        "JEPX",
        marks=("受渡日|年月日", "時刻コード"),
        zone="Asia/Tokyo",
        values="(システム|エリア)プライス.*",
        short_names={name: f"(エリアプライス)?{area}.*" for name, area in _JAPAN.items()},
        unit="JPY/kWh",
        slot_minutes=(30,),
    ),
    Publisher(
        "Elexon",
        marks=("settlementdate", "settlementperiod"),
        zone="Europe/London",
        home="Europe/London",
        dates=_EUROPEAN,
        names=("(marketindex)?dataprovider(id)?",),
        values="((marketindex|system(sell|buy)?|imbalance)?price|ssp|sbp)((gbp)?(per)?mwh|gbp)?",
        traded="(marketindex)?volume(mwh)?",
        unit="GBP/MWh",
        slot_minutes=(30,),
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

SYSTEM_TOTAL = "((system|caiso|iso)?total(load|demand)?|(sys|system|actual)?(load|demand))(mwh?)?|ercot|caiso(tac)?|rto"
"""The names of the load of a whole system, as opposed to that of a zone."""

SYSTEM_OPERATORS = (
    Publisher(
        "ERCOT",
        marks=("hourend(ing)?", "ercot|coast|houston"),
        zone="America/Chicago",
        dates=_US,
        unit="MW",
    ),
    Publisher(
        "PJM",
        marks=("datetimebeginning(utc|ept)", "loadarea"),
        home="America/New_York",
        dates=_US,
        names=("loadarea",),
        values="mw",
    ),
    Publisher(
        "CAISO",
        marks=("intervalstart(time)?gmt", "tacareaname"),
        home="America/Los_Angeles",
        names=("tacareaname",),
        variants="marketrunid",
        main="actual",
        values="mw",
    ),
    Publisher(
        "NYISO",
        marks=("timestamp", "ptid", "(integrated)?load"),
        zone="America/New_York",
        home="America/New_York",
        dates=_US,
        names=("name", "ptid"),
        values="(integrated)?load",
        zones_add_up=True,
        unit="MW",
    ),
    replace(_NEW_ENGLAND_WORKBOOK, values="rtdemand|demand|sysload|systemload", unit="MW"),
    replace(_NEW_ENGLAND_REPORT, values=".*(load|demand)", unit="MW"),
    replace(_AEMO, values="totaldemand", unit="MW"),
    Publisher("ENTSO-E", marks=("actualtotalload.*",), dates=_EUROPEAN, names=("area",), values="actualtotalload.*"),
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
    names=(
        "series|zone|node|hub|location|site|(price|bidding|delivery)?(area|zone)|region(id)?|settlementpoint|name",
        "meter(id|no|number|name)?|mpan|nmi|esiid",
    ),
)


def recognise(table: Table, publishers: Sequence[Publisher]) -> Publisher:
    for publisher in publishers:
        if all(columns_like(table, mark) for mark in publisher.marks):
            return publisher
        if publisher.title and re.search(publisher.title, table.preamble, re.IGNORECASE):
            return publisher
    return ANYONE
