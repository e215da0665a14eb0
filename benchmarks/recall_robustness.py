"""How far each recall's harm depends on the patient, the seed and the assumed size.

python benchmarks/recall_robustness.py [NAME ...]

It prints the table of docs/recall-robustness.md, which also has the method.
"""

import re
import sys
from collections.abc import Iterator
from typing import Any

import cosim
from cosim.kernel.clock import span_text
from cosim.recalls.cohort import Subject
from cosim.spec.scenario import Scenario
from cosim.spec.units import DURATION, convert

SEEDS = (4, 5, 6)
SHARES = (1 / 2, 1 / 4, 1 / 8, 1 / 16)
HEADINGS = (
    "Recall", "Fired", "Worse, %", "Harmed, %", "Harmed, by seed", "Size", "Harmed at half",
    "Smallest that harms",
)  # fmt: skip


def shrunk(size: Any, share: float, is_factor: bool = False) -> Any:
    """A size as files write it, with this share of its distance from no defect."""
    if isinstance(size, dict):
        return {at: shrunk(each, share) for at, each in size.items()}
    number, unit = re.split(r"(?<=\d)(?![\d.])", str(size), maxsplit=1)
    if is_factor:
        none = 100 if unit == "%" else 1
        return f"{none + (float(number) - none) * share:.4g}{unit}"
    if unit.strip() in ("h", "min"):
        return span_text(round(convert(size, DURATION) * share))
    return f"{float(number) * share:.4g}{unit}" if unit else round(float(number) * share)


def sizes(recall: Scenario) -> Iterator[Any]:
    """The file's own size, and then ever smaller ones."""
    assert recall.recall
    _, index, key = recall.recall.size.split(".")
    fault = recall.to_dict()["faults"][int(index)]
    yield fault[key]
    for share in SHARES:
        yield shrunk(fault[key], share, is_factor=(fault["kind"], key) == ("scale", "value"))


def size_text(size: Any) -> str:
    if isinstance(size, dict):
        return f"a peak of {max(size.values(), key=lambda each: float(each.split()[0]))}"
    return str(size)


def cohort(recall: Scenario, seed: int) -> list[Subject]:
    """Every reference subject, without the defect and with it."""
    written = recall.to_dict() | {"seed": seed}
    written["recall"].pop("mitigation", None)
    (result,) = cosim.run_recalls(written, scenario={"patient": "reference"}, cohort=True, jobs=1)
    if result.error or not result.subjects:
        raise SystemExit(f"{recall.name}: {result.error or result.reason}")
    return result.subjects


def harmed(recall: Scenario, subjects: list[Subject]) -> int:
    """How many have the documented harm, by a requirement that they meet without the defect."""
    assert recall.recall
    return sum(bool({*each.harms["defect"]} & {*recall.recall.harm}) for each in subjects)


def size_cells(recall: Scenario, at_full: int) -> tuple[str, str, str]:
    assert recall.recall
    if not recall.recall.size:
        return "none", "", ""
    full, *smaller = sizes(recall)
    counts = [at_full]
    for size in smaller:
        counts.append(harmed(recall, cohort(recall.replace({recall.recall.size: size}), SEEDS[0])))
        if not counts[-1]:
            break
    harmful = [size for size, count in zip((full, *smaller), counts, strict=False) if count]
    smallest = size_text(harmful[-1]) + " or milder" * bool(counts[-1]) if harmful else "none tried"
    return size_text(full), str(counts[1]), smallest


def row(recall: Scenario) -> tuple[str, ...]:
    by_seed = [cohort(recall, seed) for seed in SEEDS]
    pairs = [each for subjects in by_seed for each in subjects]
    counts = [harmed(recall, subjects) for subjects in by_seed]
    return (
        f"`{recall.name}`",
        str(sum(each.fired for each in pairs)),
        f"{100 * sum(each.is_worse() for each in pairs) / len(pairs):.0f}",
        f"{100 * sum(counts) / len(pairs):.0f}",
        ", ".join(map(str, counts)),
        *size_cells(recall, counts[0]),
    )


def main() -> None:
    bundled = [name for name in cosim.available()["scenarios"] if name.startswith("recalls/")]
    print(f"| {' | '.join(HEADINGS)} |\n{'|---' * len(HEADINGS)}|")
    for name in [f"recalls/{name}" for name in sys.argv[1:]] or bundled:
        print(f"| {' | '.join(row(cosim.load(name)))} |", flush=True)


if __name__ == "__main__":
    main()
