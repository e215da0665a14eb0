"""The JSON Schema of the files, for editors. It knows keys and names; `check` knows more."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from ..design.campaign_file import CampaignFile
from ..kernel.channels import BUSES, CHANNELS
from ..spec import registry
from ..spec.scenario import DEFAULT_MODELS, ROLES, Scenario
from ..spec.script import EVENTS

Schema = dict[str, Any]


class _Generator(GenerateJsonSchema):
    """Leaves out defaults, which are held in inner units, and titles, which repeat the keys."""

    def default_schema(self, schema: Any) -> Schema:
        inner = self.generate_inner(schema["schema"])
        may_be_empty = isinstance(schema.get("default"), tuple | BaseModel)
        return {"anyOf": [inner, {"type": "null"}]} if may_be_empty else inner

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _section(section: type[BaseModel], definitions: Schema) -> Schema:
    found = section.model_json_schema(schema_generator=_Generator)
    definitions |= found.pop("$defs", {})
    return {name: value for name, value in found.items() if name not in ("title", "description")}


def _part(role: str, selector: str, definitions: Schema) -> Schema:
    """One of a role's parts, with the keys of that part."""
    options = []
    for name in registry.names(role):
        try:
            part = registry.find(role, name)[1]
        except ValueError:  # someone's broken plug-in need not cost the schema
            continue
        option = _section(part.Settings, definitions)
        properties = option["properties"]
        properties[selector] = {"const": name, "description": registry.describe(part)}
        if name == DEFAULT_MODELS.get(role):
            option["required"].remove(selector)
        if "channel" in properties:
            properties["channel"]["enum"] = [*CHANNELS, *BUSES]
        options.append(option)
    if role == "patient":
        options.append({"type": "object", "required": ["file"], "properties": {"file": _FILE}})
        options.append({"type": "object", "required": ["twin"]})
    if role in DEFAULT_MODELS:
        options.append({"type": "null"})
    return {"anyOf": options if role == "fault" else [*options, {"enum": registry.names(role)}]}


_FILE = {"type": "string", "description": "A file that holds these keys."}


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [{"type": ["array", "null"], "items": item}, item]}


def schema() -> Schema:
    """The JSON Schema of a scenario or a campaign, with every installed part."""
    definitions: Schema = {}
    scenario = _section(Scenario, definitions)
    definitions["event"] = {"anyOf": [_section(kind, definitions) for kind in EVENTS.values()]}
    definitions["fault"] = _part("fault", "kind", definitions)
    shapes = {role: _part(role, "model", definitions) for role in ROLES} | {
        "cgm": _one_or_more(_part("cgm", "model", definitions)),
        "monitors": _one_or_more(_part("monitor", "model", definitions)),
        "events": _one_or_more({"$ref": "#/$defs/event"}),
        "faults": _one_or_more({"$ref": "#/$defs/fault"}),
        "require": _one_or_more({"$ref": "#/$defs/Requirement"}),
    }
    properties = scenario["properties"]
    for name, shape in shapes.items():
        properties[name] = {"description": properties[name]["description"], **shape}
    scenario["required"] = ["duration", "patient"]
    campaign = _section(CampaignFile, definitions)
    # A base may leave to `vary` what a scenario must have.
    base = {name: value for name, value in scenario.items() if name != "required"}
    campaign["properties"]["base"]["anyOf"] = [{"type": "string"}, {"$ref": "#/$defs/base"}]
    campaign["properties"]["vary"]["additionalProperties"] = {"not": {"type": "null"}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "cosim scenario or campaign",
        "type": "object",
        "if": {"anyOf": [{"required": ["base"]}, {"required": ["vary"]}]},
        "then": campaign,
        "else": {"$ref": "#/$defs/base", "required": scenario["required"]},
        "$defs": definitions | {"base": base},
    }
