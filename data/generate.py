"""Make the examples' synthetic demand and hourly history from a seed: `python data/generate.py`.

One regional wind, cloud cover and temperature drive both the sites' output and the price, so that windy and sunny
hours are cheap, and calm hours in extreme weather spike.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.float64]
YEARS = (2022, 2023, 2024)


@dataclass(frozen=True)
class Market:
    price_per_mwh: tuple[float, ...]  # the usual price in each year
    solar_discount: float  # the share of the price that full sun takes off
    spikiness: tuple[float, ...]  # by year


@dataclass(frozen=True)
class Recipe:
    seed: int
    timezone: str
    market: Market | None  # none off-grid
    sites: dict[str, tuple[float, float]]  # mean wind speed in m/s, and the share of sun that is not shaded
    # tons a month, seasonal swing, and the peak's month; none if the demand is in case.yaml
    demand: dict[tuple[str, str], tuple[float, float, int]] = field(default_factory=dict)
    place: tuple[float, float] | None = None  # latitude and longitude, for a case without locations.csv
    has_works: bool = False  # a load, and a wind forecast in place of solar output


RECIPES = {
    "chlor-alkali": Recipe(
        seed=11,
        timezone="Etc/GMT+7",
        market=Market(price_per_mwh=(54, 47, 44), solar_discount=0.25, spikiness=(1.0, 1.5, 0.6)),
        sites={
            "north-mesa": (8.3, 0.97),
            "antelope-ridge": (8.6, 0.93),
            "mill-road": (6.6, 0.98),
            "dry-lake": (6.2, 1.0),
            "south-well": (7.0, 0.99),
            "old-quarry": (7.4, 0.95),
        },
        demand={
            ("pulp-mill", "NaOH"): (1900, 0.08, 10),
            ("pulp-mill", "Cl2"): (550, 0.08, 10),
            ("water-works", "Cl2"): (450, 0.35, 7),
            ("water-works", "NaOH"): (250, 0.2, 7),
            ("plastics-plant", "Cl2"): (1850, 0.05, 5),
            ("plastics-plant", "NaOH"): (1065, 0.05, 5),
            ("plastics-plant", "H2"): (48, 0.0, 1),
        },
    ),
    "hydrogen-ammonia": Recipe(
        seed=23,
        timezone="Europe/Madrid",
        market=Market(price_per_mwh=(74, 66, 61), solar_discount=0.45, spikiness=(0.7, 0.4, 0.5)),
        sites={
            "el-alto": (8.2, 0.94),
            "la-muela": (7.8, 0.96),
            "las-eras": (6.7, 1.0),
            "el-soto": (5.8, 0.98),
            "el-cruce": (6.1, 0.99),
        },
        demand={
            ("glass-works", "H2"): (150, 0.03, 1),
            ("bus-depot", "H2"): (70, 0.15, 1),
            ("farm-cooperative", "NH3"): (600, 0.3, 5),
            ("fish-farm", "O2"): (500, 0.3, 8),
        },
    ),
    "off-grid-ammonia": Recipe(seed=37, timezone="Etc/GMT-2", market=None, sites={"site": (8.8, 1.0)}, place=(27, 28)),
    "contracted-hydrogen": Recipe(
        seed=41,
        timezone="Europe/Amsterdam",
        market=Market(price_per_mwh=(72, 63, 58), solar_discount=0.3, spikiness=(0.9, 0.6, 0.7)),
        sites={"wind-farm": (8.9, 1.0)},
        place=(53, 6),
        has_works=True,
    ),
}


def drift(random: np.random.RandomState, hours: int, memory_hours: float) -> Floats:
    """Noise of unit variance that forgets its past over `memory_hours`."""
    kept = np.exp(-1 / memory_hours)
    return np.asarray(lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(hours)))


def bump(hour: Floats, at: float, width: float) -> Floats:
    return np.exp(-(((hour - at) / width) ** 2))


def turbine(speed: Floats) -> Floats:
    """The capacity factor at a wind speed in m/s: cubic from 3 to 11.5, with a storm stop at 25."""
    return np.where(speed < 25, 0.95 * np.clip((speed**3 - 27) / (11.5**3 - 27), 0, 1), 0)


def clear_sky(time: pd.DatetimeIndex, latitude: float, longitude: float) -> Floats:
    """A tracking panel's capacity factor under a clear sky, at the middle of each UTC hour."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (time.day_of_year.to_numpy() + 10) / 365.25)
    angle = np.radians(15 * (time.hour.to_numpy() + 0.5 - 12) + longitude)
    north = np.radians(latitude)
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(angle)
    return np.asarray(0.9 * np.clip(height, 0, 1) ** 0.7)


def coupling_point(name: str) -> tuple[float, float]:
    pcc = pd.read_csv(Path(__file__).parent / name / "locations.csv").query("role == 'pcc'").iloc[0]
    return pcc.latitude, pcc.longitude


def history(name: str) -> dict[str, pd.DataFrame]:
    """The example's hourly tables, by file name."""
    recipe = RECIPES[name]
    place = recipe.place or coupling_point(name)
    local = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31 23:00", freq="h", tz=recipe.timezone)
    time, hours = local.tz_convert("UTC"), len(local)
    hour, year = local.hour.to_numpy(dtype=float), local.year.to_numpy() - YEARS[0]
    winter = np.cos(2 * np.pi * (local.day_of_year.to_numpy() - 20) / 365.25)
    random = np.random.RandomState(recipe.seed)  # unlike Generator, gives the same numbers in every NumPy version

    front, cloud, temperature = (drift(random, hours, memory) for memory in (26, 18, 90))
    breeze = np.exp(0.38 * front - 0.08) * (1 + 0.1 * winter) * (1 + 0.09 * np.cos(2 * np.pi * (hour - 1) / 24))
    sun = clear_sky(time, *place)
    wind, solar = {}, {}
    for site, (speed, exposure) in recipe.sites.items():
        wind[site] = turbine(speed * breeze * np.exp(0.1 * drift(random, hours, 5)))
        overcast = cloud + 0.3 * front + 0.4 * winter + 0.25 * drift(random, hours, 3)
        solar[site] = exposure * sun * (1 - 0.8 / (1 + np.exp(2.2 - 2 * overcast)))

    def table(columns: dict[str, Floats], decimals: int) -> pd.DataFrame:
        return pd.DataFrame({"time": time, **{key: values.round(decimals) + 0.0 for key, values in columns.items()}})

    weather = {"wind": table(wind, 3), "solar": table(solar, 3)}
    if (market := recipe.market) is None:
        return weather

    windy, sunny = np.mean(list(wind.values()), axis=0), np.mean(list(solar.values()), axis=0)
    heating_or_cooling = np.abs(winter - 0.3 * temperature) ** 2
    load = 0.82 + 0.2 * bump(hour, 8, 2) + 0.45 * bump(hour, 19, 2.8) + 0.2 * bump(hour, 14, 5)
    load = load + 0.2 * heating_or_cooling - 0.09 * (local.day_of_week.to_numpy() >= 5)
    tightness = load - 0.5 * windy - market.solar_discount * sunny / 0.7 + 0.1
    level = np.array(market.price_per_mwh)[year] * np.exp(0.1 * drift(random, hours, 500))
    scarcity = np.array(market.spikiness)[year] * np.clip(tightness - 1.25, 0, None)
    glut = np.clip(0.62 - tightness, 0, None)
    surprise = drift(random, hours, 3)
    spike = scarcity * np.clip(np.exp(1.4 * surprise + 1.2) - 4, 0, None)
    price = level * (tightness + 0.1 * drift(random, hours, 2) + spike - 4 * glut * np.exp(-0.4 * surprise))
    day_ahead = level * (tightness + 0.07 * drift(random, hours, 8) + 0.45 * spike + 2 * scarcity - 3.6 * glut)

    if recipe.has_works:
        (speed, _), on_shift = next(iter(recipe.sites.values())), (local.day_of_week < 5) & (hour >= 6) & (hour < 22)
        forecast = turbine(speed * breeze * np.exp(0.12 * drift(random, hours, 9)))
        works_kw = (500 + 700 * on_shift) * (1 + 0.1 * winter + 0.05 * drift(random, hours, 2))
        weather = {
            "wind": weather["wind"],
            "wind-forecast": table(dict.fromkeys(recipe.sites, forecast), 3),
            "works": table({"load_kw": works_kw}, 0),
        }
    return weather | {
        "prices": table({"price_per_mwh": price.clip(-150, 3000)}, 1),
        "day-ahead-prices": table({"price_per_mwh": day_ahead.clip(-150, 3000)}, 1),
    }


def demand(name: str) -> pd.DataFrame:
    rows = [
        (consumer, chemical, month, round(tons * (1 + swing * np.cos(2 * np.pi * (month - peak) / 12))))
        for (consumer, chemical), (tons, swing, peak) in RECIPES[name].demand.items()
        for month in range(1, 13)
    ]
    return pd.DataFrame(rows, columns=["consumer", "chemical", "month", "tons"])


def main() -> None:
    for name in RECIPES:
        folder = Path(__file__).parent / name
        (folder / "history").mkdir(exist_ok=True)
        if RECIPES[name].demand:
            demand(name).to_csv(folder / "demand.csv", index=False)
        for file, table in history(name).items():
            table.to_parquet(
                folder / "history" / f"{file}.parquet",
                index=False,
                compression="zstd",
                use_dictionary=list(table.columns[1:]),
                column_encoding={"time": "DELTA_BINARY_PACKED"},
            )


if __name__ == "__main__":
    main()
