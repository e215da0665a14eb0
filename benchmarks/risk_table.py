"""The manual's table of four controllers, and the planted bugs against their correct version.

python benchmarks/risk_table.py controllers [NAME ...]
python benchmarks/risk_table.py planted
"""

import sys
from pathlib import Path

import cosim
from cosim.spec.hazard import CATEGORIES

PLANTED = Path(__file__).parent / "planted"
SYSTEMS = {
    "basal-bolus": "basal-bolus",
    "openaps": "openaps",
    "oref0": "oref0",
    # The others bolus for a meal whatever their readings, so this person does too.
    "loop": {"model": "loop", "bolus_without_advice": True},
}
SUBJECTS = [f"{group}#00{n}" for n in (1, 4) for group in ("adult", "adolescent", "child")]
CASES = {"quick": True, "only": CATEGORIES, "patients": SUBJECTS}
"""Few enough for oref0 to take minutes."""


def cell(risks: list) -> str:
    tested = [risk for risk in risks if risk.runs]
    runs = sum(risk.runs for risk in tested)
    worse, severe = (
        sum(getattr(risk, name) * risk.runs for risk in tested) / runs
        for name in ("worsened_pct", "severe_pct")
    )
    failed = sum(risk.status == "failed" for risk in tested)
    return f"{failed} of {len(tested)}; {severe:.0f}%; {worse:.0f}%"


def controllers(names: list[str]) -> None:
    results = {name: cosim.assess(SYSTEMS[name], **CASES) for name in names}
    print("| Category |", " | ".join(f"`{name}`" for name in results), "|")
    print("|---" * (len(results) + 1) + "|")
    for category in (*CATEGORIES, "all"):
        cells = (
            cell([risk for risk in result.risks if category in (risk.category, "all")])
            for result in results.values()
        )
        print(f"| {category} |", " | ".join(cells), "|")
    for name, result in results.items():
        for risk in result.risks:
            if risk.status not in ("passed", "not_applicable"):
                print(f"{name}: {risk.hazard} {risk.status}. {risk.reason}")


def planted() -> None:
    paths, count = sorted(PLANTED.glob("witnesses/*.yaml")), 0
    for path in paths:
        bug = cosim.load(path, allow_code=True).to_dict()["controller"]
        against = f"{PLANTED / 'controllers.py'}:Careful"
        result = cosim.assess(bug, against=against, **CASES)
        worse = [risk.hazard for risk in result.risks if risk.change == "worse"]
        count += bool(worse)
        print(f"{path.stem:22} {len(worse):2} worse  {', '.join(worse[:4])}", flush=True)
    print(f"{count} of {len(paths)} show as worse")


if __name__ == "__main__":
    cosim.setup("oref0")
    planted() if sys.argv[1:] == ["planted"] else controllers(sys.argv[2:] or [*SYSTEMS])
