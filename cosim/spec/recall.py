"""The `recall` section: which published defect a scenario's faults stand for."""

import re
from datetime import date
from typing import Annotated, Any

from ..errors import InputError, shorten
from .base import LISTED, Flag, Parsed, Section, Text, choice, fail, key, text_of, whole
from .tree import Items, Map, Place, fold, get, parse_path, place_of, problem_at, with_value

SYSTEM = ("controller", "monitors", "cgm", "pump", "meter", "buses", "clocks")
"""The sections that describe the devices, as opposed to the person and their day."""

HARMS = {
    "hypo": "too much insulin",
    "hyper": "too little insulin",
    "missed": "an unnoticed excursion",
}


def _key_in(dotted: object, sections: tuple[str, ...]) -> str:
    path = parse_path(text_of(dotted))
    if fold(str(path[0])) not in sections:
        choices = ", ".join(sections)
        raise ValueError(f"{shorten(dotted)} must begin with one of {choices}")
    return ".".join(fold(str(step)) for step in path)


def _changes(value: object) -> dict[str, Any]:
    if not isinstance(value, dict) or not value:
        raise ValueError(f"expected keys such as pump.check_ids: true, but got {shorten(value)}")
    findings = []
    for dotted in value:
        try:
            # The patient, the day, the defect and the criteria are the same in every arm.
            _key_in(dotted, (*SYSTEM, "person"))
        except ValueError as error:
            findings.append(((dotted,), str(error)))
    if findings:
        fail(findings)
    return value


def _need(value: object) -> str:
    dotted = _key_in(value, ("controller", "cgm", "pump", "meter"))
    if dotted.count(".") != 1:
        raise ValueError(f"expected a part and a key, as in pump.battery, but got {shorten(value)}")
    return dotted


def _spelt_out(written: str) -> list[str]:
    ends = re.fullmatch(r"(?i)Z-(\d{4})-(\d{4}) to Z-(\d{4})-(\d{4})", written)
    if not ends and " to " not in written:
        return [written]
    if not ends or ends[2] != ends[4] or ends[1] >= ends[3]:
        example = "Z-1020-2026 to Z-1023-2026"
        raise ValueError(
            f"expected a range in one year, as in {example}, but got {shorten(written)}"
        )
    return [f"Z-{serial:04}-{ends[2]}" for serial in range(int(ends[1]), int(ends[3]) + 1)]


def _numbers(value: object) -> str:
    _spelt_out(written := text_of(value))
    return written


def _day(value: object) -> str:
    try:
        return date.fromisoformat(str(value)).isoformat()
    except ValueError:
        raise ValueError(f"expected a date such as 2024-03-05, but got {shorten(value)}") from None


def _size(value: object) -> str:
    dotted = _key_in(value, ("faults",))
    if not re.fullmatch(r"faults\.\d+\.\w+", dotted):
        raise ValueError(f"expected a fault's key, as in faults.0.value, but got {shorten(value)}")
    return dotted


Numbers = Annotated[tuple[Annotated[str, Parsed(_numbers, "string")], ...], LISTED]
Texts = Annotated[tuple[Text, ...], LISTED]
Needs = Annotated[tuple[Annotated[str, Parsed(_need, "string")], ...], LISTED]


def unmet(needs: tuple[str, ...], scenario: Any) -> str:
    """What a scenario lacks of these keys, as a clause. Empty if it has them all."""

    def is_set(role: str, name: str) -> bool:
        part = getattr(scenario, role)
        fields = type(part).model_fields
        return any(value and fields[field].alias == name for field, value in part)

    lacking = [need for need in needs if not is_set(*need.split("."))]
    return f"the system has no {' and no '.join(lacking)}" if lacking else ""


class Mitigation(Section):
    """A change to the system that is meant to prevent the harm, tested against the same defect."""

    text: Text = key("What is done about the defect, in words.")
    changes: Annotated[dict[str, Any], Parsed(_changes, "object")] = key(
        "New values by dotted key. 'monitors' are added to any that are there."
    )


class Recall(Section):
    """The published defect that a scenario reproduces, with what is sourced and what is assumed."""

    number: Text = key("The regulator's number, if a source shows it.", "")
    year: Annotated[int, whole(1900, 2200)] | None = key("Of the recall or notice.", None)
    device: Text = key("What was recalled.")
    mechanism: Text = key("The defect, as the sources describe it.")
    sources: Texts = key("Where it is described.", ())
    paper_class: Annotated[str, choice("class", "truncate", "hold", "add/sub")] = key(
        "Its class in Zhou et al. (CHASE 2022), if they give one.", ""
    )
    harm: Annotated[tuple[Annotated[str, choice("harm", *HARMS)], ...], LISTED] = key(
        "The documented harm. Of several, any one counts."
    )
    harm_inferred: Flag = key("The sources do not state the harm.", False)
    sourced: Texts = key("Magnitudes that come from the sources.", ())
    assumed: Texts = key("Magnitudes and circumstances that do not.", ())
    needs: Needs = key(
        "Keys that a system must set for the recall to apply, such as pump.battery.", ()
    )
    mitigation: Mitigation | None = key("What the third arm adds.", None)
    other_numbers: Numbers = key("Further numbers that a source shows, or ranges of them.", ())
    second_hand_numbers: Numbers = key("Numbers seen only as a third party quotes them.", ())
    second_hand: Texts = key("Other facts seen only as a third party quotes them.", ())
    began: Annotated[str, Parsed(_day, "string")] = key("The day that the firm began it.", "")
    fda_class: Annotated[str, choice("class", "1", "2", "3")] = key(
        "The FDA's class, if a source shows it. 1 is the most serious.", ""
    )
    size: Annotated[str, Parsed(_size, "string")] = key(
        "The key that says how large the defect is, such as faults.0.value.", ""
    )

    def numbers(self) -> list[str]:
        """Every number that it can be found by, with the ranges spelt out."""
        further = (*self.other_numbers, *self.second_hand_numbers)
        spelt = (number for written in further for number in _spelt_out(written))
        return list(dict.fromkeys(filter(None, (self.number, *spelt))))


def _listed(value: Any, place: Place) -> list[tuple[Any, Place]]:
    if isinstance(value, Items):
        return list(zip(value, value.places, strict=True))
    return [] if value is None else [(value, place)]


def _label(monitor: Any) -> str:
    written = get(monitor, "name") or get(monitor, "model") if isinstance(monitor, Map) else monitor
    return fold(str(written))


def _with_monitors(tree: Map, added: Any, place: Place) -> Items:
    present = _listed(get(tree, "monitors"), place_of(tree, ("monitors",)))
    taken = {_label(monitor) for monitor, _ in present}
    for monitor, at in _listed(added, place):
        if (label := _label(monitor)) in taken:
            monitor = with_value(monitor, ("name",), f"{label} (mitigation)", at)
        present.append((monitor, at))
    monitors = Items(place)
    monitors.extend(monitor for monitor, _ in present)
    monitors.places = [at for _, at in present]
    return monitors


def mitigated(tree: Map, recall: Map) -> Map:
    """A scenario with the mitigation of a recall's file applied, and no `recall` section."""
    changes: Map = get(get(get(recall, "recall"), "mitigation"), "changes")
    changed = tree.without("recall")
    for dotted, value in changes.items():
        place = changes.places[dotted]
        if fold(dotted) == "monitors":
            value = _with_monitors(changed, value, place)
        try:
            changed = with_value(changed, parse_path(dotted), value, place)
        except ValueError as error:
            path = ("recall", "mitigation", "changes", dotted)
            raise InputError([problem_at(recall, path, str(error))]) from None
    return changed
