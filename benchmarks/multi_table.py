"""Speed and false positives of the multi-table analyses: python -m benchmarks.multi_table [--studies N]"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import permlab
from benchmarks.tools import at_least, at_most, cpu_seconds, print_table

# The child reads its own peak. Its resource usage would include the memory of the process that started it.
WIDE_SPARSE_CCA = """
import resource, time
from pathlib import Path
import permlab
from benchmarks.multi_table import related_tables
frame, sets = related_tables(0, 1.0, samples=100, widths=(20_000, 2_000))
started = time.process_time()
permlab.run(frame, {"analysis": "sparse_cca", "columns": {"feature_sets": sets}, "permutations": 199, "seed": 1})
status = Path("/proc/self/status")
if status.exists():
    peak = int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.process_time() - started, peak)
"""


def related_tables(seed, effect, samples=30, widths=(20, 10), units=None):
    """Tables with a factor each, which at `effect` 1 is the same, and `y`, which always follows the first.

    Rows with the same `units` share an offset in every feature and in `y`, as replicates or batches do.
    """
    rng = np.random.default_rng(seed)
    own, other = rng.normal(size=(2, samples))
    factors = [own] + [effect * own + (1 - effect**2) ** 0.5 * other] * (len(widths) - 1)
    parts, sets = [pd.DataFrame({"y": own + rng.normal(0, 0.5, samples)})], {}
    for name, width, factor in zip("abc", widths, factors, strict=False):
        loadings = 2.0 * (np.arange(width) < max(4, width // 10))
        parts.append(pd.DataFrame(np.outer(factor, loadings) + rng.normal(size=(samples, width))).add_prefix(name))
        sets[name] = [f"{name}0..{name}{width - 1}"]
    frame = pd.concat(parts, axis=1)
    if units is not None:
        frame += rng.normal(0, 1.5, (units.max() + 1, frame.shape[1]))[units]
        frame["unit"] = units
    return frame, sets


def speed_rows() -> list[tuple[str, str, str, bool]]:
    with threadpool_limits(1):
        return [*_component_test_rows(), _wide_sparse_cca_row()]


def _component_test_rows():
    from process_improve.multivariate.methods import MBPLS, randomization_test_mbpls

    frame, sets = related_tables(0, 1.0, samples=150, widths=(200, 184, 142))
    frame["class"] = pd.qcut(frame["y"], 3, labels=["low", "middle", "high"]).astype(str)
    tables = {name: frame.filter(regex=rf"^{name}\d") for name in sets}
    responses = {"y": frame[["y"]], "class": pd.get_dummies(frame["class"]).astype(float)}
    for (response, y), kind in zip(responses.items(), ("one response", "three classes"), strict=True):
        columns = {"response": response, "feature_sets": sets}
        spec = {"analysis": "component_test", "columns": columns, "model": {"max_components": 3}, "seed": 1}
        permlab.run(frame, spec | {"permutations": 1})  # imports
        ours = cpu_seconds(lambda spec=spec: permlab.run(frame, spec)) / 999
        model = MBPLS(3).fit(tables, y)
        theirs = cpu_seconds(lambda model=model, y=y: randomization_test_mbpls(model, tables, y, 20, seed=1)) / 20
        case = f"component_test against randomization_test_mbpls, 150 × 526 in three tables, {kind}"
        yield at_least(case, theirs / ours, 20, "×", f" ({ours * 1e3:.2g} against {theirs * 1e3:.0f} ms a permutation)")


def _wide_sparse_cca_row():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", WIDE_SPARSE_CCA]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[1], env=environment)
    seconds, peak = map(float, printed.split())
    detail = f" ({seconds / 199 * 1e3:.0f} ms a permutation of ten penalty pairs)"
    return at_most("sparse_cca peak memory, 100 × 20,000 and 2,000", peak / 1e6, 1000, " MB", detail)


def _p_value(analysis, seed, tables, columns=None, **keys):
    frame, sets = tables
    columns = {"feature_sets": sets, **(columns or {})}
    spec = {"analysis": analysis, "columns": columns, "permutations": 99, "seed": seed, **keys}
    return permlab.run(frame, spec).p_value


def sparse_cca(seed: int, effect: float) -> float:
    return _p_value("sparse_cca", seed, related_tables(seed, effect))


def sparse_cca_with_outcome(seed: int, effect: float) -> float:
    """The hard case: even with no effect, one table follows the outcome."""
    return _p_value("sparse_cca", seed, related_tables(seed, effect), {"response": "y"})


def sparse_cca_with_survival(seed: int, effect: float) -> float:
    frame, sets = related_tables(seed, effect)
    frame = frame.assign(y=np.exp(-frame["y"]).round(1), event=(np.arange(len(frame)) % 4 > 0).astype(int))
    return _p_value("sparse_cca", seed, (frame, sets), {"response": "y"}, sparse_cca={"event": "event"})


def sparse_cca_in_batches(seed: int, effect: float) -> float:
    tables = related_tables(seed, effect, samples=36, units=np.arange(36) // 12)
    return _p_value("sparse_cca", seed, tables, {"block": "unit"})


def component_test(seed: int, effect: float) -> float:
    frame, _ = related_tables(seed, effect, widths=(4, 20, 10))
    return _p_value("component_test", seed, (frame, {"b": "b0..b19", "c": "c0..c9"}), {"response": "y"})


def rv_test(seed: int, effect: float) -> float:
    return _p_value("rv_test", seed, related_tables(seed, effect))


def rv_test_with_replicates(seed: int, effect: float) -> float:
    units = np.repeat(np.arange(24), [2, 3] * 12)
    return _p_value("rv_test", seed, related_tables(seed, effect, len(units), units=units), {"group": "unit"})


def parallel_analysis(seed: int, effect: float) -> float:
    """Skewed features, which simulating normal ones would not allow for."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.exponential(size=(30, 8)) + effect * rng.normal(size=(30, 1))).add_prefix("a")
    return _p_value("pca", seed, (frame, None), model={"max_components": 1})


NULL_STUDIES: dict[str, Callable[[int, float], float]] = {
    "sparse_cca, overall": sparse_cca,
    "sparse_cca, one table follows the outcome": sparse_cca_with_outcome,
    "sparse_cca, one table follows survival": sparse_cca_with_survival,
    "sparse_cca, batches with block": sparse_cca_in_batches,
    "component_test, two tables": component_test,
    "rv_test": rv_test,
    "rv_test, unequal replicates with group": rv_test_with_replicates,
    "pca, parallel analysis": parallel_analysis,
}
# They report the larger of two p-values, so they are conservative by construction.
TWO_TESTS = (sparse_cca_with_outcome, sparse_cca_with_survival)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=0, help="simulate this many of each kind instead of timing")
    studies = parser.parse_args().studies
    if not studies:
        print_table(speed_rows())
    for name, study in NULL_STUDIES.items() if studies else ():
        null, planted = ([study(seed, effect) <= 0.05 for seed in range(studies)] for effect in (0.0, 1.0))
        print(f"{name}: p ≤ 0.05 in {np.mean(null):.3f} with no effect, {np.mean(planted):.3f} with one", flush=True)


if __name__ == "__main__":
    main()
