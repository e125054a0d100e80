"""The dates that a label may stand for. A month is its first day."""

import re
from datetime import datetime, timedelta

from ..table import Cell

ORDERS = ("day first", "month first")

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


def dates(cell: Cell) -> dict[str, datetime]:
    """The cell's date under each of `ORDERS` with which it is one."""
    if isinstance(cell, datetime):
        return dict.fromkeys(ORDERS, cell)
    if not isinstance(cell, str):
        return {}
    text, clock = cell.casefold(), timedelta()
    if time := _CLOCK.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        clock = timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))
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
                    datetime(century + int(year), _MONTHS.get(month) or int(month), int(day)) + clock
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
    return moment.isoformat(" ").removesuffix(" 00:00:00").removesuffix(":00")


def is_month(moment: datetime) -> bool:
    return moment == datetime(moment.year, moment.month, 1)


def period(text: str) -> tuple[str, int, int] | None:
    """The kind, year and number of a quarter, half or week such as `2016-Q1`, `Q1 2016` or `2016-W07`."""
    if match := re.fullmatch(r"(\d{4})[-/ ]?([qhw])(\d\d?)", text.casefold()):
        return match[2], int(match[1]), int(match[3])
    if match := re.fullmatch(r"([qhw])(\d\d?)[-/ ](\d{4})", text.casefold()):
        return match[1], int(match[3]), int(match[2])
    return None
