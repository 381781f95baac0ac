"""How importing half-hourly weather grows from one year to ten. The weather is synthetic.

python -m benchmarks.import_weather
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from check_speed import probe

from benchmarks.measure import report

TARGET = 12
RUNS = 3


def write_weather(path, years):
    """A site at the equator on the meridian of Greenwich, as NSRDB would give it."""
    time = pd.date_range("2011", str(2011 + years), freq="30min", inclusive="left")
    random = np.random.default_rng(0)
    height = np.maximum(-np.cos(2 * np.pi * (time.hour + time.minute / 60).to_numpy() / 24), 0)
    dni = (900 * height**0.3 * random.random(len(time))).round()
    columns = {part.title(): getattr(time, part) for part in ("year", "month", "day", "hour", "minute")}
    columns |= {"GHI": ((dni + 100) * height).round(), "DNI": dni, "DHI": (100 * height).round()}
    columns |= {"Temperature": random.normal(25, 4, len(time)), "Wind Speed": 4 * random.weibull(2, len(time))}
    above = "Source,Location ID,Latitude,Longitude,Time Zone\nNSRDB,1,0,0,0\n"
    path.write_text(above + pd.DataFrame(columns).round(1).to_csv(index=False))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch) / f"{years}.csv" for years in (1, 10)]
        for path in paths:
            write_weather(path, int(path.stem))
        for kind in ("solar", "wind"):
            outs = (str(Path(scratch) / f"{kind}-{n}.csv") for n in range(2 * RUNS))
            one, ten = (
                np.median([probe(f"import_{kind}", path, site="a", out=next(outs)) for _ in range(RUNS)], axis=0)
                for path in paths
            )
            for what, unit, small, large in zip(("time", "memory"), ("CPU s", "MiB"), one, ten, strict=True):
                name = f"import {kind}, {what}: {small:.2f} to {large:.2f} {unit}"
                report(name, f"{large / small:.1f} times", f"at most {TARGET} times", large <= TARGET * small)


if __name__ == "__main__":
    main()
