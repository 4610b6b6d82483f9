"""How much the model owes to the particular samples it was fitted to."""

from permlab.report.blocks import Section, Table
from permlab.report.verdict import metric_title, number
from permlab.result import Result

_MOST_ROWS = 12


def stability(result: Result) -> Section | None:
    bootstrap = result.bootstrap
    if not bootstrap:
        return None
    rows = [
        [metric_title(name), *map(_cell, (score.apparent, score.out_of_bag, score.optimism_corrected))]
        for name, score in bootstrap.scores.items()
    ]
    scores = Table(
        "Resampled scores",
        "The apparent score is the model on its own training samples, which flatters it.",
        ["Metric", "Apparent", "Out of bag", "Optimism-corrected"],
        rows,
        wide=True,
    )
    ranked = sorted(bootstrap.features, key=lambda feature: -feature.vip[0])[:_MOST_ROWS]
    intervals = Table(
        "Most dependable features",
        f"By the lower end of the {bootstrap.confidence * 100:g}% interval, with no adjustment for the many features.",
        ["Feature", "VIP from", "VIP to"],
        [[feature.name, *map(number, feature.vip)] for feature in ranked],
        wide=True,
    )
    introduction = f"The model was refitted to {bootstrap.draws:,} {bootstrap.method} resamples."
    return Section("Stability", introduction, [scores, intervals])


def _cell(score: float | None) -> str:
    return "none" if score is None else number(score)
