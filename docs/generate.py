"""Write the manual's reference tables from the code: `python docs/generate.py`.

A page marks the place of a table with `<!-- generated: NAME -->` and `<!-- end -->`, where NAME is
in `TABLES`. The tables are committed, so that the pages also read as plain Markdown.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

import typer
from pydantic.fields import FieldInfo

import cosim
from cosim.cli import app
from cosim.design.campaign_file import CampaignFile
from cosim.kernel.channels import CHANNELS
from cosim.kernel.clock import clock_text
from cosim.kernel.journal import ALARMS
from cosim.spec import registry, units
from cosim.spec.base import Parsed, Section
from cosim.spec.scenario import DEFAULT_MODELS
from cosim.spec.script import EVENTS
from cosim.spec.targets import type_name
from cosim.spec.terms import SIGNALS
from cosim.spec.tree import fold

DOCS = Path(__file__).parent
PLACE = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
ROLES = ("patient", "person", "cgm", "meter", "pump", "controller", "monitor")
JSON_TYPES = {"boolean": "true/false", "string": "text", "array": "list", "object": "mapping"}

# What each column of the trace means. `trace` takes the names from a run, and refuses a mismatch.
TRACE = {
    "time_min": "The time since the start",
    "plasma_glucose_mg_dl interstitial_glucose_mg_dl ketones_mmol_l": "The true values",
    "cgm_sent_mg_dl cgm_received_mg_dl": "The newest reading since the row before; empty if none",
    "insulin_commanded_u": "What the schedule, the controller and the person asked for, before "
    "faults. A retry counts once",
    "insulin_reported_u": "What the pump believes it gave",
    "insulin_delivered_u": "What reached the body, by pump and by pen",
    "insulin_injected_u": "The part of that from a pen. An injection counts in full at once",
    "basal_delivered_u_h": "The flow into the body, without boluses",
    "carbs_g": "Carbohydrate eaten, rescues included",
    "carbs_entered_g": "Carbohydrate entered, as the controller got it. An edit or a deletion "
    "counts with its difference",
    "h1 h2": "The [hazard labels](#hazards)",
    "fault_active": "Whether a fault is acting",
    "controller_reason": "The reason for any bolus, a bar, and the reason for the last decision "
    "before the next row",
    "controller_iob_u controller_cob_g controller_forecast_mg_dl": "The controller's "
    "[beliefs](scenarios.md#signals); empty if it has stated none since the row before",
}


class Key(NamedTuple):
    """A row of a table of keys."""

    name: str
    value: str
    default: str
    meaning: str


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table, without the columns that are empty in every row."""
    columns = [(title, "---", *cells) for title, *cells in zip(head, *rows, strict=True)]
    lines = zip(*(column for column in columns if any(column[2:])), strict=True)
    return "".join(f"|{'|'.join(c.replace('|', '/') for c in line)}|\n" for line in lines)


def code(names: Iterable[str]) -> str:
    """Names as a list of code spans."""
    return ", ".join(f"`{name}`" for name in names)


def prose(text: str | None) -> str:
    """A description from the code, with its 'quoted' names as code."""
    return re.sub(r"(?<!\w)'([^']+)'(?!\w)", r"`\1`", text or "")


def _within(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _within(inner)


def _parsed(field: FieldInfo) -> Parsed | None:
    marks = (*field.metadata, *_within(field.annotation))
    return next((mark for mark in marks if isinstance(mark, Parsed)), None)


def _dimension(name: str, field: FieldInfo) -> units.Dimension | None:
    """None for a point in time, which has the suffix of a duration but no bounds."""
    domain = getattr(_parsed(field), "domain", None)
    dimension = domain[0] if isinstance(domain, tuple) and domain[0] else units.dimension_of(name)
    return None if dimension is units.DURATION and not domain else dimension


def _value(name: str, field: FieldInfo, schema: Mapping[str, Any]) -> str:
    forms = [schema, *schema.get("anyOf", ())]
    for form in forms:
        # A constant `false` only switches off a key that otherwise takes a quantity.
        if "enum" in form or form.get("const", False) is not False:
            choices = [*dict.fromkeys(map(str, form.get("enum") or [form["const"]]))]
            if choices == [*ALARMS]:
                return "[alarm](devices.md#alarms)"
            return (", " if choices[3:] else "/").join(choices)
    types = [form["type"] for form in forms if form.get("type", "null") != "null"]
    kinds = [*types[0]] if types and isinstance(types[0], list) else types[:1] or ["object"]
    dimension = _dimension(name, field)
    if kinds == ["array"]:
        return "list"
    if dimension is not units.PLAIN:
        return "time" if not dimension else dimension.unit.replace("ms", "duration")
    if {"string", "number"} <= {*kinds}:  # YAML may read text as a number, and a quantity as text
        is_text = str in _within(field.annotation) and "array" not in kinds
        kinds = [k for k in kinds if k not in ("string", "number")] + [
            "text" if is_text else "value"
        ]
    return "/".join(JSON_TYPES.get(kind, kind) for kind in kinds)


def _default(name: str, field: FieldInfo) -> str:
    default, dimension = field.default, _dimension(name, field)
    if field.is_required():
        return "required"
    if "Default" in (field.description or "") or default == math.inf:
        return ""
    if isinstance(default, bool | str):
        return str(default).lower()
    if not isinstance(default, int | float):
        return ""
    if not default:
        return "0"
    return dimension.text(default).replace(" %", "%") if dimension else clock_text(0, default)


def keys_of(section: type[Section], prefix: str = "") -> Iterator[Key]:
    """The keys that the schema gives a section, and those within them under dotted names."""
    fields = {field.alias: (name, field) for name, field in section.model_fields.items()}
    for key, schema in section.model_json_schema()["properties"].items():
        name, field = fields[fold(key)]
        value, default = _value(name, field, schema), _default(name, field)
        yield Key(prefix + key, value, default, prose(field.description))
        for inner in _within(field.annotation):
            if isinstance(inner, type) and issubclass(inner, Section):
                yield from keys_of(inner, f"{prefix}{key}.")


def key_table(keys: Iterable[Key], owners: Mapping[Key, str] | None = None) -> str:
    """Keys that differ only in name share a row. `owners` adds a column of what takes each."""
    rows: dict[tuple[str, ...], list[str]] = {}
    for key in keys:
        rows.setdefault((*([owners[key]] if owners else []), *key[1:]), []).append(key.name)
    head = ["Key", *(["For"] if owners else []), "Value", "Default", "Meaning"]
    return table(head, ([code(names), *row] for row, names in rows.items())) if rows else ""


def _owners(sections: Mapping[str, type[Section]]) -> dict[Key, list[str]]:
    owners: dict[Key, list[str]] = {}
    for name, section in sections.items():
        for key in keys_of(section):
            if key.name not in ("model", "kind"):
                owners.setdefault(key, []).append(name)
    return owners


def _shared_table(owners: Mapping[Key, list[str]], everyone: Sequence[str]) -> str:
    def words(names: list[str]) -> str:
        others = [name for name in everyone if name not in names]
        if len(others) + 1 >= len(names):
            return code(names)
        return f"all but {code(others)}" if others else "all"

    if all(len(names) == len(everyone) for names in owners.values()):
        return key_table(owners)
    ordered = sorted(owners, key=lambda key: len(owners[key]) < len(everyone))
    return key_table(ordered, {key: words(names) for key, names in owners.items()})


def _parts(role: str) -> dict[str, Any]:
    return {name: registry.find(role, name)[1] for name in registry.names(role)}


def _role(role: str) -> Iterator[str]:
    parts = _parts(role)
    owners = _owners({name: part.Settings for name, part in parts.items()})
    yield f"## `{role}`\n"
    yield _shared_table({key: names for key, names in owners.items() if names[1:]}, [*parts])
    for name, part in parts.items():
        yield f"### `{name}`\n\n{prose(registry.describe(part))}\n"
        yield key_table(key for key, names in owners.items() if names == [name])


def keys() -> str:
    """Every key of a scenario and of a campaign."""
    scenario = [
        key._replace(default=DEFAULT_MODELS.get(key.name, key.default))
        for key in keys_of(cosim.Scenario)
        if key.name.partition(".")[0] not in (*ROLES, "monitors", "events", "faults")
        or "." not in key.name
    ]
    faults = {name: part.Settings for name, part in _parts("fault").items()}
    blocks = ["## Scenario\n", key_table(key for key in scenario if "." not in key.name)]
    blocks += (block for role in ROLES for block in _role(role))
    blocks += "## `events`\n", _shared_table(_owners(EVENTS), [*EVENTS])
    blocks += "## `faults`\n", _shared_table(_owners(faults), [*faults])
    nested: dict[str, list[Key]] = {}
    for key in scenario:
        top, _, rest = key.name.partition(".")
        if rest:
            nested.setdefault(top, []).append(key._replace(name=rest))
    for top, within in nested.items():
        blocks += f"## `{top}`\n", key_table(within)
    blocks += "## Campaign\n", key_table(keys_of(CampaignFile))
    return "\n".join(filter(None, blocks))


def channels() -> str:
    """Each channel, with the fields that a fault on a value changes."""

    def message(kind: type, fields: Sequence[str]) -> str:
        names = ", ".join(name for f in fields if (name := units.without_unit(f)))
        return f"`{type_name(kind)}`" + (
            f" ({names})" if names not in ("", type_name(kind)) else ""
        )

    def row(name: str) -> list[str]:
        info = CHANNELS[name]
        messages = ", ".join(message(*each) for each in info.values.items())
        return [f"`{name}`", info.bus, info.route.replace("->", "→"), messages]

    return table(["Channel", "Bus", "Route", "Messages (main value)"], map(row, CHANNELS))


def kinds() -> str:
    """Each kind of fault, with the sorts of channel that it does not suit."""

    def row(name: str, part: Any) -> list[str]:
        suits = {"flow": part.Settings.on_levels, "inner": part.Settings.on_inner}
        barred = ", ".join(sort for sort, allowed in suits.items() if not allowed)
        return [f"`{name}`", registry.describe(part), barred]

    return table(["Kind", "Effect", "Not on"], (row(*each) for each in _parts("fault").items()))


def signals() -> str:
    """Each signal that a condition can name. Those of single alarms share a row."""
    alarms = [f"{name}_alarm" for name in ALARMS]
    rows = [
        [f"`{name}`", signal.dimension.unit.replace("ms", "duration"), signal.meaning]
        for name, signal in SIGNALS.items()
        if name not in alarms
    ]
    rows.append([code(alarms), "", "1 if that [alarm](devices.md#alarms) is among them, else 0"])
    return table(["Signal", "Unit", "Meaning"], rows)


def trace() -> str:
    """Each column of `trace.csv`."""
    written = cosim.run({"duration": "5 min", "patient": "mvp"}).trace
    if odd := {*written} ^ {name for names in TRACE for name in names.split()}:
        raise ValueError(f"the trace and TRACE in docs/generate.py differ in {sorted(odd)}")
    return table(["Column", "Meaning"], ((code(n.split()), text) for n, text in TRACE.items()))


def _commands(group: Any, path: str) -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        nested = hasattr(command, "commands")
        yield from _commands(command, f"{path} {name}") if nested else [(f"{path} {name}", command)]


def _option(option: Any) -> tuple[str, str]:
    flags = "/".join([*option.opts, *option.secondary_opts])
    has_default = option.default is not None and not isinstance(option.default, bool)
    default = f" Default: `{option.default}`." if has_default else ""
    return f"{flags} {option.metavar or ''}".strip(), (prose(option.help) + default).strip()


def commands() -> str:
    """Each command with its options. One that several commands take is explained once."""
    found = dict(_commands(typer.main.get_command(app), "cosim"))
    options = {
        name: [_option(p) for p in command.params if p.opts[0].startswith("-")]
        for name, command in found.items()
    }
    every = [option for each in options.values() for option in each]
    shared: dict[str, str] = {}
    for flag, meaning in sorted(every, key=every.count, reverse=True):
        if every.count((flag, meaning)) > 1:
            shared.setdefault(flag, meaning)
    universal = [option[0] for option in shared.items() if every.count(option) == len(found)]
    blocks = ["## Shared options\n"]
    blocks.append(f"Every command takes {code(universal)}.\n" if universal else "")
    blocks.append(table(["Option", "Meaning"], ((f"`{f}`", m) for f, m in sorted(shared.items()))))
    for name, command in found.items():
        arguments = (
            p.metavar or f"[{p.name.upper()}]" for p in command.params if p.opts[0][0] != "-"
        )
        own = [(f"`{f}`", m) for f, m in options[name] if shared.get(f) != m]
        common = [re.split("[/ ]", f)[0] for f, m in options[name] if shared.get(f) == m]
        common = [flag for flag in common if flag not in universal]
        blocks.append(f"## {name}\n\n`{' '.join([name, *arguments])}`: {command.help}\n")
        blocks.append(f"It takes {code(common)}{', and:' if own else '.'}\n" if common else "")
        blocks.append(table(["Option", "Meaning"], own) if own else "")
    return "\n".join(filter(None, blocks))


def _names(topic: str) -> Callable[[], str]:
    def write() -> str:
        meanings = cosim.available()[topic].items()
        return table(["Name", "Meaning"], ((f"`{name}`", prose(m)) for name, m in meanings))

    return write


TABLES = {each.__name__: each for each in (keys, channels, kinds, signals, trace, commands)} | {
    "alarms": _names("alarms"),
    "outcomes": _names("outcomes"),
    "happenings": lambda: code(cosim.available()["happenings"]) + ".\n",
}


def regenerated(text: str) -> str:
    """A page's text with its tables as the code now gives them."""
    return PLACE.sub(lambda found: f"{found[1]}\n{TABLES[found[2]]()}\n{found[3]}", text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        if (new := regenerated(old := page.read_text("utf-8"))) != old:
            page.write_text(new, "utf-8")
