"""The dates that a label may stand for. A month is its first day."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from ..sources import ORDERS
from ..table import Cell

_ENGLISH = "january february march april may june july august september october november december"
_OTHERS = (
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {"mrz": 3} | {
    spelling: number
    for language in (*_OTHERS, _ENGLISH)
    for number, name in enumerate(language.split(), 1)
    for spelling in (name, name[:4], name[:3])
    if spelling != "jui"
}
_CLOCK = re.compile(r"[ t](\d\d?):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([ap]m)?(?:z|\+00:?00)?$")
_PARTS = re.compile(r"(\d{1,4}|[^\W\d_]+)([-/., ]+)(\d{1,4}|[^\W\d_]+)(?:[-/., ]+(\d{1,4}))?")
_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:[\d:.]+(?:Z|[-+]\d\d:?\d\d)")
_PERIOD = re.compile(r"(?:(\d{4})[-/ ]?)?(q|h|w|wk|kw|cw|week|fy)[- ]?(\d\d?|\d{4})(?:[-/ ](\d{4}))?")
_WEEK_WORDS = ("wk", "kw", "cw", "week")


class Stamp(str):
    """The label of a timestamp from Python. It is text wherever it goes. Results give the `moment` back."""

    moment: datetime

    @classmethod
    def of(cls, text: str, moment: datetime) -> "Stamp":
        stamp = cls(text)
        stamp.moment = moment
        return stamp


def is_timestamp(cell: Cell) -> bool:
    """Whether a cell came as one of pandas' timestamps, and not as a date on a sheet."""
    return isinstance(cell, datetime) and type(cell) is not datetime


def instant(cell: Cell) -> float | None:
    """For a time with a zone or an offset, its seconds since 1970."""
    moment = cell.moment if isinstance(cell, Stamp) else cell
    if isinstance(moment, str) and _OFFSET.fullmatch(moment):
        with suppress(ValueError):
            moment = datetime.fromisoformat(moment)
    return moment.timestamp() if isinstance(moment, datetime) and moment.tzinfo else None


def clock(moment: datetime) -> datetime:
    """What the clock shows where the moment is."""
    return datetime.combine(moment.date(), moment.time())


def dates(cell: Cell) -> dict[str, datetime]:
    """The cell's date under each of `ORDERS` with which it is one."""
    if isinstance(cell, datetime):
        return dict.fromkeys(ORDERS, clock(cell))
    if not isinstance(cell, str):
        return {}
    text, since = cell.casefold(), timedelta()
    if time := _CLOCK.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        since = timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))
        text = text[: time.start()]
    match = _PARTS.fullmatch(text)
    if not match or any(part.isalpha() and part not in _MONTHS for part in match.group(1, 3)):
        return {}
    found = {}
    for order in ORDERS:
        try:
            year, month, day = _fields(match[1], match[2], match[3], match[4], order)
            if len(year) in (2, 4):
                century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
                found[order] = (
                    datetime(century + int(year), _MONTHS.get(month) or int(month), int(day)) + since
                )
        except (ValueError, OverflowError):
            continue
    return {order: moment for order, moment in found.items() if 1800 < moment.year < 2300}


def _fields(first: str, separator: str, second: str, third: str | None, order: str) -> tuple[str, str, str]:
    """Year, month and day."""
    if third is None:
        if first in _MONTHS or (len(second) == 4 and second.isdigit()):
            return second, first, "1"
        if second in _MONTHS or (len(first) == 4 and (separator in "-/" or len(second) == 2)):
            return first, second, "1"
        raise ValueError
    if len(first) == 4 and first.isdigit():
        return first, second, third
    if first in _MONTHS:
        return third, first, second
    if second in _MONTHS or separator == "." or order == "day first":
        return third, second, first
    return third, first, second


def from_serial(number: float) -> datetime | None:
    """The date that a spreadsheet shows as this number once the cell has lost its format."""
    return (
        datetime(1899, 12, 30) + timedelta(number) if 30_000 < number < 80_000 and number % 1 == 0 else None
    )


def spell(moment: datetime, monthly: bool) -> str:
    if monthly:
        return f"{moment:%Y-%m}"
    return clock(moment).isoformat(" ").removesuffix(" 00:00:00").removesuffix(":00")


def is_month(moment: datetime) -> bool:
    return clock(moment) == datetime(moment.year, moment.month, 1)


def period(text: str) -> tuple[str, int, int] | None:
    """The kind, year and number of a quarter, half or week such as `2016-Q1` or `W07`. No year is 0."""
    if not (match := _PERIOD.fullmatch(text.casefold())):
        return None
    return "w" if match[2] in _WEEK_WORDS else match[2], int(match[1] or match[4] or 0), int(match[3])


def month_number(cell: Cell) -> int | None:
    return _MONTHS.get(cell.casefold().removesuffix(".")) if isinstance(cell, str) else None


def day_in_year(cell: Cell) -> tuple[int, int] | None:
    """The month and day that `18-Jan` or `Jan 18` may stand for."""
    parts = re.split(r"[-/., ]+", str(cell))
    for day, name in (parts, parts[::-1]) if len(parts) == 2 else ():
        if (month := month_number(name)) and re.fullmatch(r"0?[1-9]|[12]\d|3[01]", day):
            return month, int(day)
    return None


def calendar_kind(cell: Cell) -> str:
    """`date`, `month`, `year`, or the kind of a period. It is empty for a label that is none of these."""
    if dates(cell):
        return "date"
    if month_number(cell):
        return "month"
    if re.fullmatch(r"(19|2[01])\d\d", str(cell)):
        return "year"
    return found[0] if (found := period(str(cell))) else ""
