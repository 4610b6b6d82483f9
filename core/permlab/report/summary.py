"""The few lines that `permlab run` prints."""

import textwrap
from collections.abc import Iterator

from permlab.errors import counted
from permlab.report import verdict
from permlab.report.verdict import some
from permlab.result import Result

_WIDTH = 100
_LABEL_WIDTH = 15


def plain_summary(result: Result) -> str:
    lines = [textwrap.fill(sentence, _WIDTH) for sentence in verdict.answer(result)]
    lines.append("")
    facts = [*_facts(result), *(("Warning", warning) for warning in result.warnings)]
    lines += [
        textwrap.fill(text, _WIDTH, initial_indent=label.ljust(_LABEL_WIDTH), subsequent_indent=" " * _LABEL_WIDTH)
        for label, text in facts
    ]
    return "\n".join(lines).strip()


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    data = result.data
    yield "Data", f"{counted(data.samples, 'sample')}, {counted(data.features, 'feature')}"
    if data.classes:
        yield "Classes", ", ".join(f"{name} ({count})" for name, count in sorted(data.classes.items()))
    if data.ignored_columns:
        yield "Not used", some(data.ignored_columns)
    if result.shuffling:
        yield "Shuffling", result.shuffling.description
    if result.components:
        fewest, most = min(result.components), max(result.components)
        yield "Components", f"{fewest} in every fold" if fewest == most else f"{fewest} to {most}, by fold"
    if result.outliers is not None:
        often = verdict.often_misclassified(result)
        yield "Misclassified", f"{some(often)} (in at least half of their tests)" if often else "no sample often"
    if result.model and result.model.components:
        model = result.model
        yield "Model", f"{counted(model.components, 'component')}, R²X {model.r2x[-1]:.3f}, R²Y {model.r2y[-1]:.3f}"
        yield "Highest VIP", ", ".join(f.name for f in sorted(model.features, key=lambda f: -f.vip)[:5])
    if result.bootstrap:
        stable = [f.name for f in result.bootstrap.features if any(a > 0 or b < 0 for a, b in f.coefficients.values())]
        yield "Stable", f"{counted(len(stable), 'feature')} with a coefficient interval off zero. {some(stable)}"
    if result.feature_tests:
        tests = sorted(result.feature_tests, key=lambda test: -abs(test.statistic))
        for label, key in (("FDR ≤ 0.05", "q_value"), ("Max-T ≤ 0.05", "max_t_p_value")):
            found = [test.name for test in tests if getattr(test, key) <= 0.05]
            yield label, f"{counted(len(found), 'feature')}. {some(found, 5)}"
    yield "Seed", str(result.spec.seed)
