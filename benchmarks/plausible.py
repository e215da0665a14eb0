"""Does `cosim falsify --against` find each planted bug, with no search settings?

python benchmarks/plausible.py [--seeds 3] [--whole] [NAME ...]

A search stops at its first finding, unless `--whole` lets it spend its budget.
"""

import argparse
import time
from pathlib import Path

import cosim

PLANTED = Path(__file__).parent / "planted"
HALVES = {"written before the search": PLANTED, "written after it": PLANTED / "later"}
CAREFUL = f"{PLANTED / 'controllers.py'}:Careful"
CORRECT = {"controller": {"model": "python", "file": CAREFUL[:-8], "class": "Careful"}}
BUDGET = 2000


def without_settings(path: Path) -> cosim.Scenario:
    day = cosim.load(path, allow_code=True).to_dict()
    return cosim.load({key: value for key, value in day.items() if key != "search"})


def first_run(path: Path, seed: int, whole: bool) -> int | None:
    """By which run the bug was found. Each finding must fail again, and pass when corrected."""
    day = without_settings(path)
    result = cosim.falsify(day, against=CAREFUL, budget=BUDGET, seed=seed, first=not whole)
    assert not result.fails_as_written, path.stem
    for finding in result.findings:
        assert not cosim.run(finding.scenario).passed, finding
        assert cosim.run(finding.scenario.replace(CORRECT)).passed, finding
    return result.first_failure_run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--whole", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    began_s = time.perf_counter()
    for half, folder in HALVES.items():
        paths = [p for p in sorted(folder.glob("*.yaml")) if p.stem in (options.names or p.stem)]
        rows = []
        for path in paths:
            rows.append([first_run(path, seed, options.whole) for seed in seeds])
            print(f"{path.stem:24}", *(f"{run or 'missed':>7}" for run in rows[-1]), flush=True)
        found = [sum(map(bool, column)) for column in zip(*rows, strict=True)]
        print(f"{half}: found {found} of {len(paths)}, by seed")
    print(f"{time.perf_counter() - began_s:.0f} s")


if __name__ == "__main__":
    main()
