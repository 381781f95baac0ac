"""The series that a set of downloads holds, in long or wide tables, and the choice of one."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.errors import InputError
from twin.importing.publishers import ANYONE, Publisher, columns_like, key, recognise
from twin.importing.time_columns import TimeColumns, find_time_columns
from twin.inputs.faults import closest, listing, quoted
from twin.tables.containers import workbook_and_sheet
from twin.tables.numbers import matches
from twin.tables.table import Table, fold, stack

_NOT_VALUES = (
    r"|unnamed\d*|index|row|currency|unit|.*(ptid|nodeid|version.*)|id|.*(congestion|loss(es)?).*|(day)?ofweek"
)
_PRICE = r".*(price|preis|lmp|spp|rrp|permwh|perkwh).*"
_DECORATION = re.compile(
    r"\s*(?:\[.*|\([^()]*(?:/|\b[A-Z]{3}\b|\b[kM]?Wh?\b|[€$£%])[^()]*\).*)|\s+price\b.*", re.IGNORECASE
)
_UNIT = re.compile(r"[\[(][^\[(]*$")
_AREA_PREFIX = re.compile(r"^(?:BZN|CTA|CTY|MBA|IBA|SCA)\|", re.IGNORECASE)


@dataclass(frozen=True)
class SeriesPart:
    """The rows and the column of one series in one table.

    `name` is empty where the table holds one series and does not name it. `variant` tells apart series of one name.
    """

    table: Table
    column: int
    times: TimeColumns
    publisher: Publisher
    name: str
    variant: str = ""
    aliases: tuple[str, ...] = ()
    rows: np.ndarray | None = None

    @property
    def title(self) -> str:
        return f"{self.name} {self.variant}".strip()

    @property
    def header(self) -> str:
        return self.table.header[self.column]

    def alone(self) -> "SeriesPart":
        """The part with only its own rows in its table."""
        return self if self.rows is None else replace(self, table=self.table.take(self.rows), rows=None)

    def answers_to(self, wanted: str) -> bool:
        names = (
            self.name,
            self.title,
            *self.aliases,
            _AREA_PREFIX.sub("", self.name),
            _AREA_PREFIX.sub("", self.title),
        )
        return fold(wanted) in map(fold, names)


def choose(
    tables: Iterable[Table], publishers: Sequence[Publisher], wanted: str | None, usual: str = ""
) -> list[SeriesPart]:
    """The parts of the one series that is wanted, or that there is. Parts of like tables are joined.

    Where none is wanted, a series whose name matches the pattern `usual` comes before the others.
    """
    offered: dict[str, set[str]] = {}
    kept: list[SeriesPart] = []
    sources: list[str] = []
    openings: dict[tuple[str, ...], list[str]] = {}
    for table in tables:
        sources += table.sources
        for number, part in enumerate(parts_of(table, recognise(table, publishers))):
            offered.setdefault(part.name, set()).add(part.variant)
            is_usual = usual and re.fullmatch(usual, key(part.name))
            if not part.name or (part.answers_to(wanted) if wanted else is_usual or len(offered.keys() - {""}) == 1):
                kept.append(part.alone())
            if number == 0 and workbook_and_sheet(table.sources[0])[1]:
                openings.setdefault(_opening(part), []).append(table.sources[0])

    def shown(name: str, variant: str) -> str:
        return f"{name} {variant}".strip() if len(offered[name]) > 1 else name

    label = listing(sources, 3, width=None)
    titles = sorted(shown(name, variant) for name, variants in offered.items() for variant in variants if name)
    chosen = {(part.name, part.variant) for part in kept if part.name}
    if wanted:
        exact = {pair for pair in chosen if " ".join(pair).strip() == wanted}
        main = {pair for pair in chosen if not pair[1]}
        chosen = exact or main or chosen
        if not chosen and not (kept and all(part.answers_to(wanted) for part in kept)):
            near = closest(wanted, titles)
            hint = f" Did you mean {quoted(near)}?" if near else ""
            held = (
                f"It holds: {listing(titles, 60)}." if titles else "It holds one, without a name: leave out --series."
            )
            raise InputError(f"{label}: has no series {quoted(wanted)}.{hint} {held}")
        titles = sorted(shown(*pair) for pair in chosen)
    elif usual and (totals := {pair for pair in chosen if re.fullmatch(usual, key(pair[0]))}):
        chosen = {pair for pair in totals if not pair[1]} or totals
        titles = sorted(shown(*pair) for pair in chosen)
    if len(titles) > 1:
        raise InputError(
            *(choose_a_sheet(rivals) for rivals in openings.values() if len(rivals) > 1),
            f"{label}: holds {len(titles):,} series. Choose one with --series: {listing(titles, 60)}.",
        )
    kept = [part for part in kept if not part.name or (part.name, part.variant) in chosen]
    return joined([part if len(offered[part.name]) > 1 else replace(part, variant="") for part in kept])


def _opening(part: SeriesPart) -> tuple[str, ...]:
    """A part's workbook, series and first time. Sheets for zones share these, and sheets for months do not."""
    first = part.table.sample(1)[0]
    return workbook_and_sheet(part.table.sources[0])[0], part.name, *(first[n] for n in sorted(part.times.every))


def choose_a_sheet(sources: Sequence[str]) -> str:
    """The fault of a workbook whose sheets, `sources`, hold different values for the same times."""
    names = listing((workbook_and_sheet(source)[1] for source in sources), 60)
    return f"{workbook_and_sheet(sources[0])[0]}: several sheets hold the same times. Choose one with --sheet: {names}."


def joined(parts: list[SeriesPart]) -> list[SeriesPart]:
    """Daily files become one table, so that the order of day and month and the intervals show across them."""
    alike: dict[object, list[SeriesPart]] = {}
    for part in parts:
        table, stamp = part.table, part.times.stamp
        is_hourly = part.publisher.short_intervals_end and stamp is not None
        is_hourly = is_hourly and not matches(table.cells(stamp or 0), r"\d:[0-5][1-9]|\d:[1-5]0").any()
        types = tuple(str(column.type) for column in table.columns)
        layout = (table.header, types, table.delimiter, table.preamble, part.column, stamp, part.times.hour, is_hourly)
        alike.setdefault(layout, []).append(part)
    return [replace(same[0], table=stack([part.table for part in same])) for same in alike.values()]


def parts_of(table: Table, publisher: Publisher) -> Iterator[SeriesPart]:
    """Each series in a table."""
    for part in _parts(table, publisher):
        short = (name for name, pattern in publisher.short_names.items() if re.fullmatch(pattern, key(part.name)))
        name = next(short, None)
        yield part if name is None else replace(part, name=name, aliases=(part.name, _bare(part.name), *part.aliases))


def _parts(table: Table, publisher: Publisher) -> Iterator[SeriesPart]:
    for pattern, allowed in publisher.only.items():
        for column in columns_like(table, pattern):
            texts, codes = table.distinct(column)
            rows = np.array([bool(re.fullmatch(allowed, key(text))) for text in texts])[codes]
            if not rows.any():
                name = quoted(table.header[column])
                raise InputError(
                    f"{table.label}: {name} holds only {listing(texts)}. Download the whole, current price."
                )
            table = table.take(rows)
    times = find_time_columns(table)
    naming = [n for pattern in publisher.names for n in columns_like(table, pattern) if n not in times.every]
    if publisher is ANYONE:
        naming = [
            n for n in naming if len(table.distinct(n)[0]) <= max(1, len(table) // 2) or not _is_numeric(table, n)
        ]
    variants = [n for n in columns_like(table, publisher.variants) if n not in naming[:1]]
    values = _value_columns(table, publisher, {*times.every, *naming, *variants}, is_long=bool(naming))
    if naming:
        yield from _long_parts(SeriesPart(table, values[0], times, publisher, ""), naming, variants, values)
        return
    area = next((name for name in table.header if _AREA_PREFIX.match(name)), "")
    for column in values:
        header = table.header[column]
        is_plain = (
            len(values) == 1
            and not publisher.short_names
            and (publisher.values or re.fullmatch(f"value|{_PRICE}", key(_bare(header))))
        )
        yield SeriesPart(
            table,
            column,
            times,
            publisher,
            area or ("" if is_plain else _bare(header)),
            "",
            (header, _bare(header), _UNIT.sub("", header)),
        )


def _bare(header: str) -> str:
    """A column's name without its unit and what follows that."""
    return _DECORATION.sub("", header).strip(" |") or header


def _long_parts(whole: SeriesPart, naming: list[int], variants: list[int], values: list[int]) -> Iterator[SeriesPart]:
    table, publisher = whole.table, whole.publisher
    distinct = {n: table.distinct(n) for n in (*naming, *variants)}
    group = np.zeros(len(table), np.int64)
    for n in naming[:1] + variants:
        group = np.unique(group * len(distinct[n][0]) + distinct[n][1], return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        cell = {n: texts[codes[rows[0]]] for n, (texts, codes) in distinct.items()}
        words = [cell[n] for n in variants if not (publisher.main and re.fullmatch(publisher.main, key(cell[n])))]
        for column in values if cell[naming[0]] or len(rows) == len(table) else ():
            variant = " ".join(words + ([table.header[column]] if len(values) > 1 else []))
            aliases = tuple(cell[n] for n in naming[1:])
            yield replace(whole, column=column, name=cell[naming[0]], variant=variant, aliases=aliases, rows=rows)


def _is_numeric(table: Table, column: int) -> bool:
    values, wrong, _ = table.parse(column)
    return (~np.isnan(values)).sum() > wrong.sum()


def _value_columns(table: Table, publisher: Publisher, taken: set[int], is_long: bool) -> list[int]:
    columns = [n for n in columns_like(table, publisher.values) if n not in taken]
    if not columns and publisher.values:
        raise InputError(
            f"{table.label}: looks like a {publisher.name} file, but none of {listing(table.header)} holds the values "
            "that this import reads. Download it again with these."
        )
    if not columns:
        taken = taken | set(columns_like(table, _NOT_VALUES))
        columns = [n for n in range(len(table.header)) if n not in taken and _is_numeric(table, n)]
        prices = [n for n in columns if n in columns_like(table, _PRICE)] if is_long else []
        columns = prices or columns
    if not columns:
        raise InputError(
            f"{table.label}: none of the columns {listing(table.header)} holds values. Check the download."
        )
    return columns
