"""Does `cosim falsify` find planted bugs, and sooner than uniform random search?

python benchmarks/falsify.py [--seeds 10] [--correct-seeds 10] [NAME ...]
"""

import argparse
import math
import time
from pathlib import Path
from statistics import median

import numpy as np
from scipy.stats import chi2

import cosim
from cosim.design.search_space import Point, SearchSpace
from cosim.search.pool import Pool
from cosim.workers import available_cores

PLANTED = Path(__file__).parent / "planted"
BUDGET = 2000
HARD_RUNS = 200
HITS = 15


def uniform_point(domain, random):
    """The count, each template, its start, its duration and its size are all uniform."""
    picks = []
    for _ in range(random.integers(1, domain.bounds.max_count + 1)):
        index = int(random.integers(len(domain.templates)))
        at_min = domain.grid_min * random.integers(domain.end_min // domain.grid_min)
        for_min = domain.grid_min * random.integers(1, domain.longest_min // domain.grid_min + 1)
        size = random.integers(1, domain.templates[index].steps + 1)
        picks.append(domain.pick(index, at_min, for_min, size))
    return Point().with_picks(*picks)


def random_median(scenario, needed):
    """The median number of runs to a first hit, as text, and the figure to judge by.

    Draws are independent, so the median follows from the rate of hits. Counting ends at `HITS`,
    or once the median is above `needed` with 95% confidence; then that bound is the figure.
    """
    domain, random, hits, runs = SearchSpace(scenario), np.random.default_rng(0), 0, 0
    with Pool(scenario, available_cores(), runs_code=True) as pool:
        while hits < HITS:
            orders = [domain.candidate(uniform_point(domain, random)) for _ in range(100)]
            hits += sum(bool(trial.symptoms()) for trial in pool.run(orders))
            runs += len(orders)
            bound = math.log(2) * runs / (chi2.ppf(0.95, 2 * hits + 2) / 2)
            if bound > needed:
                return f"over {bound:.0f} ({hits} hits in {runs})", bound
    estimate = math.log(0.5) / math.log1p(-hits / runs)
    return f"{estimate:.0f} ({hits} hits in {runs})", estimate


def is_minimal(finding):
    """It fails as a plain scenario, and passes without any one of its faults."""
    faults = finding.faults
    fewer = ({"faults": faults[:i] + faults[i + 1 :]} for i in range(len(faults)))
    return not cosim.run(finding.scenario).passed and all(
        cosim.run(finding.scenario.replace(change)).passed for change in fewer
    )


def buggy(name, scenario, seeds):
    results = [cosim.falsify(scenario, budget=BUDGET, seed=s, first=True) for s in range(seeds)]
    assert not any(result.fails_as_written for result in results), name
    assert all(is_minimal(finding) for result in results for finding in result.findings), name
    guided = median(result.first_failure_run or math.inf for result in results)
    shrinking = median(result.shrink_runs for result in results)
    text, uniform = random_median(scenario, max(HARD_RUNS, 5 * min(guided, BUDGET)))
    note = "" if uniform <= HARD_RUNS else "a fifth: " + ("yes" if uniform >= 5 * guided else "NO")
    print(
        f"{name:18} found {sum(result.found for result in results):2}/{seeds}  guided {guided:5g}"
        f" (+{shrinking:g} to shrink)  random {text}  {note}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=sorted(p.stem for p in PLANTED.glob("*.yaml")))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--correct-seeds", type=int, default=10)
    options = parser.parse_args()
    began_s = time.perf_counter()
    correct = {}
    for name in options.names:
        scenario = cosim.load(PLANTED / f"{name}.yaml", allow_code=True)
        cosim.run(scenario)  # so that the workers start with the equations loaded
        buggy(name, scenario, options.seeds)
        # Files that differ only in the bug have one and the same correct version.
        careful = scenario.replace({"controller.class": "Careful", "name": "careful"})
        correct.setdefault(careful, []).append(name)
    for careful, names in correct.items() if options.correct_seeds else ():
        results = [
            cosim.falsify(careful, budget=BUDGET, seed=s) for s in range(options.correct_seeds)
        ]
        print(
            f"correct version of {', '.join(names)}: {sum(r.found for r in results)} of "
            f"{len(results)} seeds report a failure in {sum(r.runs for r in results):,} runs; "
            f"closest margin {min(r.closest[0]['margin'] for r in results):+.1f} mg/dL",
            flush=True,
        )
    print(f"{time.perf_counter() - began_s:.0f} s")


if __name__ == "__main__":
    main()
