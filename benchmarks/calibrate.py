"""`make calibrate`: how often each test finds an effect that is not there, and how often intervals hold the truth."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks import multi_table, studies
from benchmarks.tools import print_table

ALPHA, MOST, LEAST = 0.05, 0.066, 0.03


def p_and_draws(design, seed, effect, **keys):
    result = design(seed, effect, **keys)
    return result.p_value, result.permutations


def false_positive_rows(pool, count):
    def each(study, effect, count, **keys):
        return np.array(list(pool.map(partial(study, effect=effect, **keys), range(count), chunksize=10)))

    def share(p_values):
        return f"{np.mean(p_values <= ALPHA):.3f}"

    def is_calibrated(p_values):
        return bool(LEAST <= np.mean(p_values <= ALPHA) <= MOST)

    for name, design in studies.DESIGNS.items():
        study = partial(p_and_draws, design)
        p_values, draws = each(study, 0, count).T
        ignored = share(each(study, 0, count // 5, ignore_design=True)[:, 0]) if design in studies.HAVE_A_DESIGN else ""
        name += f" ({draws.mean():.0f} of 999 permutations on average)" if design is studies.early_stopping else ""
        yield name, share(p_values), share(each(study, 1, count // 5)[:, 0]), ignored, is_calibrated(p_values)
    for name, study in {
        "Max-T, any of 32 null features beside 8 real ones": studies.max_t,
        **multi_table.NULL_STUDIES,
    }.items():
        p_values = each(study, 0, count)
        yield name, share(p_values), share(each(study, 1, count // 5)), "", is_calibrated(p_values)


def coverage_rows(pool, count):
    for samples, features in ((100, 10), (40, 200)):
        for method in ("bootstrap", "jackknife"):
            study = partial(studies.coverage, samples=samples, features=features, method=method)
            shares = np.mean(list(pool.map(study, range(count), chunksize=10)), axis=0)
            yield f"{samples} × {features}, {method}", *(f"{share:.3f}" for share in shares), None


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    with ProcessPoolExecutor() as pool:
        print(f"Share of studies with p ≤ {ALPHA}. Target with no effect: {LEAST} to {MOST} in {count} studies.\n")
        print_table(false_positive_rows(pool, count), ("Study", "No effect", "Power", "Design ignored", ""))
        print(f"\nCoverage of 95% intervals, over {count // 2} studies.\n")
        header = ("Samples × features", "Coefficients", "Predictions", "New samples flagged", "")
        print_table(coverage_rows(pool, count // 2), header)
