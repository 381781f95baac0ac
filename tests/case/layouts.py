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


def days(series, zone, count=1):
    """Each local day's values, by the number of their slot: the time since midnight, counted from 1."""
    found = {}
    for t, value in split(series, zone, count):
        found.setdefault(t.normalize(), {})[round((t - t.normalize()) / HOUR * count) + 1] = value
    return found


def slots(series, zone, count=1):
    return [(day, n, value) for day, values in days(series, zone, count).items() for n, value in values.items()]


@layout(PRICES, series="MINN.HUB")
def miso(series, zone):
    header, files = "Node,Type,Value," + ",".join(f"HE {n}" for n in range(1, 25)), {}
    for day, values in days(series, "Etc/GMT+5").items():
        prices = [values.get(n, "") for n in range(1, 25)]
        rows = [("MINN.HUB", "Hub", "MCC", *[2] * 24), ("MINN.HUB", "Hub", "LMP", *prices), ("A", "Gennode", "LMP", 1)]
        above = [
            "Day Ahead Market ExPost LMPs",
            f"{day:%m/%d/%Y}",
            "",
            ",,,All Hours-Ending are Eastern Standard Time (EST)",
        ]
        files[f"{day:%Y%m%d}_da_expost_lmp.csv"] = text(header, rows, above=above)
    return archive(files)


@layout(PRICES, series="SPPNORTH_HUB")
def spp(series, zone):
    rows = [
        (f"{(t + HOUR).tz_convert(CENTRAL):%m/%d/%Y %T}", f"{t + HOUR:%m/%d/%Y %T}", name, "P", price, 1, 2, 3)
        for t, value in local(series, "UTC")
        for name, price in (("SPPNORTH_HUB", value), ("AECI", 1))
    ]
    return text("Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC", rows)


@layout(PRICES, series=".Z.MAINE")
def new_england(series, zone):
    """It labels the hour before the spring change 03, and the two runs of the autumn hour 02 and 02X."""
    rows = [("H", "Date", "HE", "String", "String", "Number", "Number")]
    for t, value in local(series, EASTERN):
        label = "02X" if flag(t) == "Y" else "03" if (t.hour, (t + HOUR).hour) == (1, 3) else f"{t.hour + 1:02}"
        rows += [("D", f"{t:%m/%d/%Y}", label, *node, 5) for node in ((4001, ".Z.MAINE", value), (4000, ".H.HUB", 1))]
    header = '"H","Date","Hour Ending","Location ID","Location Name","Locational Marginal Price","Energy Component"'
    above = ['"C","Day-Ahead Energy Market Hourly LMP Report"', '"C","Report generated: 03/16/2031 13:07:54 EDT"']
    return text(header, rows, above=above, below=[f'"T","{len(rows)} lines"'])


@layout(PRICES)
def aemo(series, zone):
    half = len(series) // 2
    rows = [
        ("SA1", f"{t + HOUR / count:%Y/%m/%d %T}", 1300, value, "TRADE")
        for part, count in ((series[:half], 2), (series[half:], 12))
        for t, value in split(part, "Etc/GMT-10", count)
    ]
    return text("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", rows)


@layout(PRICES, series="ES")
def omie(series, zone):
    files = {}
    for day, values in days(series, "Europe/Madrid").items():
        rows = [(day.year, f"{day:%m}", f"{day:%d}", n, 1, value, "") for n, value in values.items()]
        files[f"marginalpdbc_{day:%Y%m%d}.1"] = text("MARGINALPDBC;", rows, ";", below=["*"])
    return archive(files)


@layout(PRICES, series="PT")
def omie_report_in_quarters(series, zone):
    files = {}
    for day, values in days(series, "Europe/Madrid", 4).items():
        count = round((day + pd.DateOffset(days=1) - day) / QUARTER)
        header = ";" + "".join(f"H{n // 4 + 1}Q{n % 4 + 1};" for n in range(count))
        rows = [
            ("Precio marginal en el sistema español (EUR/MWh)", *["1,00"] * count, ""),
            (
                "Precio marginal en el sistema portugués (EUR/MWh)",
                *(comma(values.get(n + 1, "")) for n in range(count)),
            ),
            ("Potencia total del mercado Ibérico (MW)", *["30.000,5"] * count, ""),
        ]
        title = f"OMIE - Mercado de electricidad;Fecha Emisión :31/01/2007 - 13:10;;{day:%d/%m/%Y};Precio (EUR/MWh);;"
        files[f"{day:%F}.TXT"] = text(header, rows, ";", above=[title, ""]).decode().encode("cp1252")
    return archive(files)


@layout(PRICES, series="Tokyo")
def jepx(series, zone):
    header = "受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh)"
    rows = [(f"{day:%Y/%m/%d}", n, 17675900, 1, round(v / 1000, 9)) for day, n, v in slots(series, "Asia/Tokyo", 2)]
    return text(header, rows).decode().encode("cp932")


@layout(PRICES, series="APXMIDP")
def elexon(series, zone):
    header = "Settlement Date,Settlement Period,Market Index Data Provider Id,Market Index Volume(MWh),"
    rows = [
        (f"{day:%d %B %Y}", n, *provider)
        for day, n, value in slots(series, "Europe/London", 2)
        for provider in (("APXMIDP", 900, value), ("N2EXMIDP", 0, 0))
    ]
    return text(header + "Market Index Price(£/MWh)", rows)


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


def counting(first, count, zone="UTC"):
    return pd.Series(range(count), pd.date_range(first, periods=count, freq="h", tz=zone), float)


def ercot_native_load(series):
    rows = [
        [f"{t:%m/%d/%Y} {t.hour + 1:02}:00{' DST' * (flag(t) == 'Y')}", 7, 8, value]
        for t, value in local(series, CENTRAL)
    ]
    return archive({"Native_Load.xlsx": workbook({"Sheet1": [["Hour Ending", "COAST", "EAST", "ERCOT"], *rows]})})
