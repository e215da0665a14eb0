"""What a user can say about files that cannot say it themselves."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from ..errors import InputError, shorten, unknown
from .clock import DAY_S, zone_named

DATE_ORDERS = ("dmy", "mdy", "ymd")
GLUCOSE_UNITS = ("mg/dL", "mmol/L")
BASAL_UNITS = ("U/h", "U/min", "U")
BOLUS_UNITS = ("U", "U/h", "U/min")
ROLES = (
    *("time", "date", "glucose", "basal", "duration", "bolus", "carbs"),
    *("long_acting", "heart_rate", "asleep"),
)


@dataclass(frozen=True)
class LongActing:
    """Which injections of unnamed insulin are long-acting: by size, or by time of day."""

    least_u: float = 0
    from_s: float = 0
    length_s: float = DAY_S


@dataclass(frozen=True)
class Options:
    """Checked, and in their usual spelling."""

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sheet: str | None = None
    date_order: str | None = None
    zone: tzinfo | None = None
    glucose_unit: str | None = None
    basal_unit: str | None = None
    bolus_unit: str | None = None
    serving_g: float | None = None
    person: str | None = None
    long_acting: LongActing | None = None


def _refuse(option: str, message: str) -> InputError:
    return InputError.about(message, key=option)


def choice(option: str, given: str | None, known: Iterable[str]) -> str | None:
    """The known word that is meant, ignoring case and punctuation. Raises `InputError`."""
    if given is None:
        return None
    spelt = {re.sub(r"[\W_]", "", name.lower()): name for name in known}
    if (letters := re.sub(r"[\W_]", "", given.lower())) not in spelt:
        raise _refuse(option, f"{shorten(given)} is not one of {', '.join(spelt.values())}")
    return spelt[letters]


def long_acting_rule(given: str | None) -> LongActing | None:
    """From `20U`, `21:00-23:00` or `none`. Raises `InputError`."""
    if given is None:
        return None
    text, at = given.lower().replace(" ", ""), r"([01]?\d|2[0-4]):([0-5]\d)"
    if text == "none":
        return LongActing(least_u=float("inf"))
    if found := re.fullmatch(r"(\d+(?:\.\d+)?)u", text):
        return LongActing(least_u=float(found[1]))
    if found := re.fullmatch(f"{at}-{at}", text):
        from_s, to_s = (3600 * int(found[n]) + 60 * int(found[n + 1]) for n in (1, 3))
        return LongActing(from_s=from_s, length_s=(to_s - from_s) % DAY_S + 59)
    hint = "a least dose such as 20U, a time of day such as 21:00-23:00, or none"
    raise _refuse("--long-acting", f"{shorten(given)} is not {hint}")


def checked(
    columns: Mapping[str, str | Sequence[str]],
    sheet: str | None,
    date_order: str | None,
    timezone: str | None,
    glucose_unit: str | None,
    basal_unit: str | None,
    bolus_unit: str | None,
    serving_g: float | None,
) -> Options:
    """Validate the options of a conversion. Raises `InputError`, naming the flag at fault."""
    for role in columns:
        if role not in ROLES:
            raise _refuse("--column", unknown("role", role, ROLES))
    if serving_g is not None and not 1 <= serving_g <= 50:
        raise _refuse("--serving", "a serving holds from 1 to 50 g of carbohydrate")
    zone = None if timezone is None else zone_named(timezone)
    if timezone is not None and zone is None:
        hint = "give a name such as Europe/London or UTC, or an offset such as +02:00"
        raise _refuse("--timezone", f"unknown time zone {shorten(timezone)}; {hint}")
    return Options(
        {role: [names] if isinstance(names, str) else names for role, names in columns.items()},
        sheet,
        choice("--date-order", date_order, DATE_ORDERS),
        zone,
        choice("--glucose-unit", glucose_unit, GLUCOSE_UNITS),
        choice("--basal-unit", basal_unit, BASAL_UNITS),
        choice("--bolus-unit", bolus_unit, BOLUS_UNITS),
        serving_g,
    )
