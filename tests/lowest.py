"""Prints a constraints file that pins each dependency to the lowest version that we state."""

import re
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def pin(requirement: str) -> str:
    found = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if not found:
        raise SystemExit(f"pyproject.toml: '{requirement}' states no lowest version; add '>='")
    return f"{found[1]}=={found[2]}"


if __name__ == "__main__":
    extras = [each for name, each in PROJECT["optional-dependencies"].items() if name != "dev"]
    print(*map(pin, sum(extras, PROJECT["dependencies"])), sep="\n")
