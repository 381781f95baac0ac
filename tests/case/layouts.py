"""Writers of an hourly series in each publisher's layout. All values are synthetic."""

import io
import zipfile

import pandas as pd
import xlsxwriter

HOUR, QUARTER = pd.Timedelta(hours=1), pd.Timedelta(minutes=15)
CENTRAL, EASTERN, PACIFIC, BERLIN = "America/Chicago", "America/New_York", "America/Los_Angeles", "Europe/Berlin"
PRICES, GENERATION = {}, {}


def layout(registry, **options):
    """Register a writer. `timezone=True` stands for the zone that the series is written in."""

    def register(writer):
        registry[writer.__name__] = writer, options
        return writer

    return register


def text(header, rows, delimiter=",", above=(), below=()):
    lines = [*above, header, *(delimiter.join(map(str, row)) for row in rows), *below]
    return "\r\n".join(lines).encode() + b"\r\n"


def workbook(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd hh:mm", "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def archive(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, member in members.items():
            packed.writestr(name, member)
    return content.getvalue()


def local(series, zone):
    return series.tz_convert(zone).items()


def split(series, zone, count):
    """Each hour as `count` intervals whose mean is the hour's value."""
    for hour, value in local(series, zone):
        for n in range(count):
            yield hour + n * HOUR / count, round(value + (n - (count - 1) / 2) * 2, 6)


def us_time(t):
    return f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t:%M:%S} {'AM' if t.hour < 12 else 'PM'}"


def flag(t):
    return "Y" if t.hour == 1 and (t - HOUR).hour == 1 else "N"


def comma(value):
    return str(value).replace(".", ",")


def wall(t):
    return t.tz_localize(None).to_pydatetime()


@layout(PRICES, series="LZ_WEST")
def ercot_day_ahead(series, zone):
    sheets = {}
    for t, value in local(series, CENTRAL):
        header = ["Delivery Date", "Hour Ending", "Repeated Hour Flag", "Settlement Point", "Settlement Point Price"]
        for name, price in (("HB_WEST", 1), ("LZ_WEST", value)):
            sheets.setdefault(f"{t:%b}", [header]).append(
                [f"{t:%m/%d/%Y}", f"{t.hour + 1:02}:00", flag(t), name, price]
            )
    return workbook(sheets)


@layout(PRICES, series="LZ_WEST")
def ercot_real_time(series, zone):
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,"
    header += "SettlementPointName,SettlementPointType,SettlementPointPrice,DSTFlag"
    rows = [
        (f"{t:%m/%d/%Y}", t.hour + 1, t.minute // 15 + 1, "LZ_WEST", kind, price, flag(t))
        for t, value in split(series, CENTRAL, 4)
        for kind, price in (("LZEW", value + 1), ("LZ", value))
    ]
    return text(header, rows)


@layout(PRICES, series="western hub")
def pjm(series, zone):
    header = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,zone,"
    header += "total_lmp_rt,congestion_price_rt,row_is_current"
    rows = [
        (us_time(t.tz_convert("UTC")), us_time(t), node, name, "", price, 3, current)
        for t, value in local(series, EASTERN)
        for node, name, price, current in (
            (7, "WESTERN HUB", value, True),
            (7, "WESTERN HUB", 9, False),
            (8, "OHIO", 1, True),
        )
    ]
    return text(header, rows)


@layout(PRICES)
def pjm_without_utc(series, zone):
    return text(
        "datetime_beginning_ept,pnode_name,total_lmp_da", [(us_time(t), "X", v) for t, v in local(series, EASTERN)]
    )


@layout(PRICES)
def caiso(series, zone):
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,PRC,OPR_INTERVAL"
    rows = [
        (
            f"{t:%FT%T}-00:00",
            f"{t + QUARTER:%FT%T}-00:00",
            f"{t.tz_convert(PACIFIC):%F}",
            1,
            "N1",
            "RTPD",
            kind,
            price,
            1,
        )
        for t, value in split(series, "UTC", 4)
        for kind, price in (("MCC", 2), ("LMP", value))
    ]
    return archive({"prices.csv": text(header, sorted(rows, key=lambda row: row[7]))})


NYISO = '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)","Marginal Cost Congestion ($/MWHr)"'


@layout(PRICES, series="N.Y.C.")
def nyiso_day_ahead(series, zone):
    days = {}
    for t, value in local(series, EASTERN):
        for name, ptid, price in (("N.Y.C.", 61761, value), ("WEST", 61752, 1)):
            days.setdefault(f"{t:%Y%m%d}damlbmp_zone.csv", []).append((f"{t:%m/%d/%Y %H:%M}", name, ptid, price, 1, 0))
    return archive({name: text(NYISO, rows) for name, rows in days.items()})


@layout(PRICES)
def nyiso_real_time(series, zone):
    rows = [(f'"{t + HOUR / 12:%m/%d/%Y %T}"', '"WEST"', 61752, v, 1, 0) for t, v in split(series, EASTERN, 12)]
    return text(NYISO, rows)


@layout(PRICES)
def nyiso_custom_report(series, zone):
    header = "Eastern Date Hour,Eastern Date Hour Time Zone,Zone Name,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses"
    return text(header, [(f"{t:%Y/%m/%d %T}", f"{t:%Z}", "WEST", 61752, v, 1) for t, v in local(series, EASTERN)])


@layout(PRICES)
def entsoe_old(series, zone):
    rows = []
    for t, value in local(series, BERLIN):
        if rows and t.hour == 3 and (t - HOUR).hour == 1:
            rows.append((f"{t:%d.%m.%Y} 02:00 - {t:%d.%m.%Y} 03:00", "", "", ""))
        rows.append((f"{t:%d.%m.%Y %H:%M} - {wall(t) + HOUR:%d.%m.%Y %H:%M}", value, "EUR", ""))
    return text('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"', rows)


@layout(PRICES, series="FI")
def entsoe_mixed_intervals(series, zone):
    def stamp(t):
        return f"{t:%d/%m/%Y %T}" + (f" ({t:%Z})" if (t - HOUR).dst() != (t + HOUR).dst() else "")

    half = len(series) // 2
    rows = [
        (f"{stamp(t)} - {stamp(t + HOUR / count)}", "BZN|FI", "Without Sequence", value, "", "")
        for part, count in ((series[:half], 1), (series[half:], 4))
        for t, value in split(part, "Europe/Helsinki", count)
    ]
    header = (
        "MTU (EET/EEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (EET/EEST),Intraday Price (EUR/MWh)"
    )
    return text(header, rows)


@layout(PRICES, series="SE3")
def nord_pool(series, zone):
    rows = [(f"{t:%d.%m.%Y %T}", f"{t + QUARTER:%d.%m.%Y %T}", 1, v) for t, v in split(series, BERLIN, 4)]
    return text("Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);SE3 Price (EUR)", rows, ";")


@layout(PRICES, series="SE3")
def nord_pool_workbook(series, zone):
    head = [["Delivery Start (CET)", "Delivery End (CET)", "Price (EUR)", ""], ["", "", "NO1", "SE3"]]
    rows = [[wall(t), wall(t + HOUR), 1, value] for t, value in local(series, BERLIN)]
    return workbook({"Prices": [*head, *rows, ["Min:", "", 1, 2], ["Average:", "", 1, 3]]})


@layout(PRICES, series="Tromsø")
def nord_pool_elspot(series, zone):
    rows = [["Elspot Prices in EUR/MWh"], ["Data was last updated 31-12-2016"], ["", "Hours", "SYS", "Troms&oslash;"]]
    for t, value in local(series, BERLIN):
        rows.append([f"{t:%d-%m-%Y}", f"{t:%H}&nbsp;-&nbsp;{(t.hour + 1) % 24:02}", "1,5", comma(value)])
    cells = "".join("<tr>" + "".join(f'<td style="x">{cell}</td>' for cell in row) + "</tr>" for row in rows)
    return f"<html><body><table>{cells}</table></body></html>".encode()


@layout(PRICES, series="Österreich")
def smard(series, zone):
    header = "\ufeffDatum von;Datum bis;Polen [€/MWh] Originalauflösungen;Österreich [€/MWh] Originalauflösungen"
    rows = [(f"{t:%d.%m.%Y %H:%M}", f"{t + HOUR:%d.%m.%Y %H:%M}", "-", comma(v)) for t, v in local(series, BERLIN)]
    return text(header, rows, ";")


@layout(PRICES, series="Germany/Luxembourg")
def smard_old_in_english(series, zone):
    rows = [(f"{t:%b} {t.day}, {t.year}", f"{t:%I:%M %p}", f"{v:,.2f}", "-") for t, v in local(series, BERLIN)]
    return text("Date;Time of day;Germany/Luxembourg[€/MWh];Poland[€/MWh]", rows, ";")


@layout(PRICES, series="LZ_WEST", timezone=True)
def energyonline(series, zone):
    return text(
        "Date,Price,Zone", [(us_time(t), p, n) for t, v in local(series, zone) for n, p in (("LZ_WEST", v), ("B", 1))]
    )


@layout(PRICES, timezone=True)
def gridstatus(series, zone):
    start, values = map(pd.Series, zip(*split(series, zone, 4), strict=True))
    columns = {"Time": start, "Interval Start": start, "Interval End": start + QUARTER, "Location": "HB", "SPP": values}
    return pd.DataFrame(columns).to_parquet()


@layout(PRICES, timezone=True)
def plain_newest_first(series, zone):
    return text("timestamp\tprice", [(f"{t:%F %H:%M}", v) for t, v in local(series, zone)][::-1], "\t")


@layout(PRICES, timezone=True)
def plain_interval_ends(series, zone):
    return text("Interval End,Price", [(f"{t + HOUR:%F %H:%M}", v) for t, v in local(series, zone)])


@layout(PRICES, series="north", timezone=True)
def plain_hour_ending(series, zone):
    return text("Date,HE,north,south", [(f"{t:%d-%b-%Y}", t.hour + 1, v, 1) for t, v in local(series, zone)])


@layout(PRICES)
def plain_cents_per_kwh(series, zone):
    return text("Zeit;Preis (ct/kWh)", [(t.isoformat(), comma(round(v / 10, 9))) for t, v in local(series, zone)], ";")


@layout(GENERATION)
def ninja(series, zone):
    above = ["# Renewables.ninja Solar PV (Point API)", '# {"units": {"time": "UTC"}, "params": {"capacity": "250"}}']
    rows = [(f"{t:%F %H:%M}", f"{t.tz_convert(zone):%F %H:%M}", round(v * 250, 6), 3) for t, v in local(series, "UTC")]
    return text("time,local_time,electricity,temperature", rows, above=above)


@layout(GENERATION)
def pvgis(series, zone):
    above = ["Latitude (decimal degrees):\t45.0", "", "Nominal power of the PV system (CIS) (kWp):\t2.5"]
    rows = [(f"{t:%Y%m%d:%H}10", round(v * 2500, 6), 1, 2, 0) for t, v in local(series, "UTC")]
    return text("time,P,H_sun,T2m,Int", rows, above=above, below=["", "P: PV system power (W)", "PVGIS (c) EU, 2001"])


@layout(GENERATION, timezone="UTC-07:00", years=True)
def pvwatts(series, zone):
    above = ['"PVWatts Hourly PV Performance Data"', '"DC System Size (kW)","4"', '"","Jan","0"', ""]
    rows = [(t.month, t.day, t.hour, 9, round(v * 4000, 6)) for t, v in local(series, "Etc/GMT+7")]
    return text("Month,Day,Hour,DC Array Output (W),AC System Output (W)", rows, above=above, below=["Totals,,,1,2"])


@layout(GENERATION, timezone="America/Denver", years=True, capacity_kw=50)
def sam(series, zone):
    rows = [(f'"{t:%b} {t.day}, {t:%I}:30 {t:%p}"', round(v * 50, 6)) for t, v in local(series, "Etc/GMT+7")]
    return text('"Time stamp","System power generated | (kW)"', rows)


@layout(GENERATION, timezone=True)
def plain_factors(series, zone):
    return workbook({"a": [["time", "capacity factor"], *([wall(t), value] for t, value in local(series, zone))]})
