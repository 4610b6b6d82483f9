"""Samples that stand out: often misclassified, or far from the model."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from permlab.errors import counted
from permlab.model_result import FittedModelResult, ModelSample
from permlab.models.diagnostics import hotelling_limit
from permlab.report import plots
from permlab.report.blocks import Block, Figure, Plotly, Section, Table
from permlab.report.verdict import often_misclassified
from permlab.result import Outlier, Result

Place: TypeAlias = Callable[[ModelSample], tuple[float, float]]

_MOST_ROWS, _MOST_CALLOUTS, _MOST_EXPLAINED = 12, 12, 15


def samples(result: Result) -> Section | None:
    blocks: list[Block] = []
    model = result.model if result.model and result.model.components else None
    if model:
        blocks += [_scores(model, often_misclassified(result)), _distances(model)]
    if result.outliers is not None:
        blocks.append(_misclassified(result.outliers, model))
    if model:
        blocks += [_explanation(model, index) for index in range(len(model.explanations))]
    introduction = (
        "A flag is a reason to check a sample's records. It is no proof of mislabelling, and nothing was removed."
    )
    return Section("Samples", introduction, blocks) if blocks else None


def _misclassified(outliers: list[Outlier], model: FittedModelResult | None) -> Table:
    flagged = sorted((entry for entry in outliers if entry.n_flagged), key=lambda entry: (-entry.rate, entry.sample))
    class_of = {sample.sample: str(sample.actual) for sample in model.samples} if model else {}
    names = ["Sample", "Labelled as"] if class_of else ["Sample"]
    rows = [
        [e.sample, *([class_of[e.sample]] if class_of else []), f"{e.n_flagged:,} of {e.n_tested:,}", f"{e.rate:.0%}"]
        for e in flagged[: _MOST_ROWS if model else 4 * _MOST_ROWS]
    ]
    caption = f"Misclassified at least once when held out: {len(flagged):,} of {counted(len(outliers), 'sample')}."
    if len(rows) < len(flagged):
        caption += f" These are the first {len(rows)}; outliers.csv has all."
    return Table("Outlier scan", caption, [*names, "Misclassified", "Rate"], rows, len(names), wide=True)


def _scores(model: FittedModelResult, often: list[str]) -> Figure:
    shown = min(2, model.components)
    # The limit for the components that are drawn: the model's own would be too wide for a plane.
    limit = hotelling_limit(len(model.samples), shown, model.confidence)
    reach = [deviation * math.sqrt(limit or 0) for deviation in model.score_deviations]
    position = {name: rank for rank, name in enumerate(sorted(sample.sample for sample in model.samples), 1)}

    def place(sample: ModelSample) -> tuple[float, float]:
        return sample.scores[0], sample.scores[1] if shown == 2 else position[sample.sample]

    traces, note = _sample_points(model.samples, place, set(often))
    y_title = component_title(model, 1) if shown == 2 else "Samples in order of name"
    layout = _sample_layout(component_title(model, 0), y_title, model, often, place)
    if limit and shown == 2:
        traces.append(plots.ellipse(reach[0], reach[1]))
    elif limit:
        layout["shapes"] = [plots.rule("x", -reach[0]), plots.rule("x", reach[0])]
    boundary = "The ellipse is" if shown == 2 else "The model has one component; the dotted lines are"
    caption = (
        "A score plot is no evidence of separation or of a trend: this model saw the response, and would find one "
        f"in noise too. {boundary} the {model.confidence * 100:g}% T² limit."
        f"{' The samples most often misclassified are named.' if often else ''}{note}"
    )
    return Figure("scores", "Score plot", caption, traces, layout)


def component_title(model: FittedModelResult, index: int) -> str:
    share = model.r2x[index] - (model.r2x[index - 1] if index else 0)
    return f"Component {index + 1} ({share:.1%} of X)"


def _distances(model: FittedModelResult) -> Figure:
    def place(sample: ModelSample) -> tuple[float, float]:
        return sample.t2, sample.spe

    def excess(sample: ModelSample) -> float:
        return max(sample.t2 / (model.t2_limit or math.inf), sample.spe / (model.spe_limit or math.inf))

    beyond = [sample.sample for sample in sorted(model.samples, key=excess, reverse=True) if excess(sample) > 1]
    traces, note = _sample_points(model.samples, place, set(beyond[:_MOST_CALLOUTS]))
    layout = _sample_layout("Hotelling's T²", "SPE", model, beyond[: _MOST_CALLOUTS // 2], place)
    layout["shapes"] = [plots.rule(axis, at) for axis, at in (("x", model.t2_limit), ("y", model.spe_limit)) if at]
    caption = (
        "T² is how extreme a sample is within the model, and SPE how much of it the model misses. Dotted lines are "
        f"{model.confidence * 100:g}% limits, so a few ordinary samples lie beyond them.{note}"
    )
    return Figure("distances", "T² against SPE", caption, traces, layout)


def _sample_points(every: Sequence[ModelSample], place: Place, kept: set[str]) -> tuple[list[Plotly], str]:
    """One trace for each class, or one shaded by the first response; and a note if some samples are not drawn."""
    wanted = {sample.sample for sample in plots.thinned(every)} | set(sorted(kept)[: plots.MOST_POINTS])
    shown = [sample for sample in every if sample.sample in wanted]
    note = plots.thinning_note(len(shown), len(every))

    def trace(members: list[ModelSample]) -> Plotly:
        places = [place(sample) for sample in members]
        tooltips = [plots.tooltip(sample.sample, *_response_lines(sample)) for sample in members]
        return plots.points([x for x, _ in places], [y for _, y in places], tooltips)

    if names := sorted({sample.actual for sample in every if isinstance(sample.actual, str)}):
        styles = [{"name": plots.label(name, 30), "marker": plots.marker(i)} for i, name in enumerate(names)]
        members = [[sample for sample in shown if sample.actual == name] for name in names]
        return [trace(own) | style for own, style in zip(members, styles, strict=True)], note
    return [trace(shown) | {"marker": plots.marker(0) | _shading(shown)}], note


def _shading(shown: list[ModelSample]) -> Plotly:
    responses = [sample.actual for sample in shown if isinstance(sample.actual, dict) and sample.actual]
    if not responses:
        return {}
    name = next(iter(responses[0]))
    bar = {"title": {"text": plots.label(name, 30), "side": "right"}, "thickness": 10, "outlinewidth": 0}
    return {"color": [response[name] for response in responses], "colorscale": "Cividis", "colorbar": bar}


def _response_lines(sample: ModelSample) -> list[str]:
    if isinstance(sample.actual, dict):
        return [f"{name}: {value:.5g}" for name, value in list(sample.actual.items())[:6]]
    return [sample.actual] if sample.actual else []


def _sample_layout(x_title: str, y_title: str, model: FittedModelResult, named: list[str], place: Place) -> Plotly:
    by_name = {sample.sample: sample for sample in model.samples}
    callouts = [plots.callout(name, *place(by_name[name]), turn) for turn, name in enumerate(named[:_MOST_CALLOUTS])]
    has_classes = isinstance(model.samples[0].actual, str)
    return plots.layout(
        plots.axis(x_title), plots.axis(y_title), annotations=callouts, showlegend=has_classes, height=390
    )


def _explanation(model: FittedModelResult, index: int) -> Figure:
    entry = model.explanations[index]
    t2, spe = _shares(entry.t2), _shares([residual**2 for residual in entry.spe])
    top = sorted(range(len(t2)), key=lambda feature: -max(abs(t2[feature]), spe[feature]))[:_MOST_EXPLAINED]
    names = [model.features[feature].name for feature in top]
    traces = [
        plots.points(
            [100 * shares[feature] for feature in top],
            range(len(top)),
            [plots.tooltip(model.features[feature].name, f"{shares[feature]:.1%} of {name}") for feature in top],
            name=name,
            marker=plots.marker(series),
        )
        for series, (name, shares) in enumerate((("T²", t2), ("SPE²", spe)))
    ]
    layout = plots.ranked_layout("Share (%)", names, showlegend=True, shapes=[plots.rule("x", 0)])
    caption = "The features with the largest part in this sample's T² or squared SPE."
    return Figure(f"explanation-{index + 1}", f"What sets {entry.sample} apart", caption, traces, layout)


def _shares(parts: list[float]) -> list[float]:
    total = sum(parts)
    return [part / total if total else 0.0 for part in parts]
