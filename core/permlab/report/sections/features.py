"""The model on all samples, seen from its features."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import pvariance

from permlab.model_result import BootstrapResult, FittedModelResult, ModelFeature, ProjectedVariable
from permlab.report import plots
from permlab.report.blocks import Figure, Plotly, Section
from permlab.report.callouts import callouts
from permlab.report.sections.samples import component_title
from permlab.report.verdict import number
from permlab.result import Result

_MOST_RANKED, _MOST_CORRELATED, _MOST_NAMED, _MOST_LOADINGS = 20, 500, 4, 3
_MOST_BARS = 200


def features(result: Result) -> Section | None:
    model = result.model
    if not model or not model.components:
        return None
    ranked = sorted(model.features, key=lambda feature: -feature.vip)
    top = ranked[:_MOST_RANKED]
    blocks = [
        _importance(top, len(ranked), result.bootstrap),
        _coefficients(top, result.bootstrap, is_classes=bool(result.data.classes)),
        _loadings(model),
        _correlations(model, ranked),
        _explained(model),
    ]
    introduction = "From one model fitted to all samples. These plots describe that model; they do not test it."
    return Section("Features", introduction, blocks)


def _importance(top: list[ModelFeature], total: int, bootstrap: BootstrapResult | None) -> Figure:
    tooltips = [plots.tooltip(feature.name, f"VIP {number(feature.vip)}") for feature in top]
    traces = [plots.bars([feature.vip for feature in top], range(len(top)), tooltips, orientation="h", width=0.66)]
    if bootstrap:
        intervals = {entry.name: entry.vip for entry in bootstrap.features}
        traces[0]["marker"] = {"color": plots.PALE}
        traces.append(_whiskers([intervals[feature.name] for feature in top], range(len(top)), plots.INK))
    layout = plots.ranked_layout("VIP", [feature.name for feature in top], shapes=[plots.rule("x", 1)])
    which = f"The {len(top)} highest of {total:,}. " if len(top) < total else ""
    caption = f"{which}Some features exceed 1 even in noise, so VIP ranks and does not test."
    return Figure("vip", "Variable importance (VIP)", caption + _interval_note(bootstrap), traces, layout)


def _coefficients(top: list[ModelFeature], bootstrap: BootstrapResult | None, *, is_classes: bool) -> Figure:
    names = sorted(top[0].coefficients)
    # With two classes, each coefficient is minus the other.
    skipped = 1 if is_classes and len(names) == 2 else 0
    names = names[skipped:]
    intervals = {entry.name: entry.coefficients for entry in bootstrap.features} if bootstrap else {}
    traces = []
    for series, name in enumerate(names):
        rows = [row + 0.6 * ((series + 0.5) / len(names) - 0.5) for row in range(len(top))]
        style = plots.marker(skipped + series, 9 if len(names) < 3 else 7)
        if intervals:
            ends = [[_per_scaled_unit(f, end) for end in intervals[f.name][name]] for f in top]
            traces.append(_whiskers(ends, rows, style["color"]))
        values = [_per_scaled_unit(feature, feature.coefficients[name]) for feature in top]
        tooltips = [plots.tooltip(f.name, f"{name}: {number(value)}") for f, value in zip(top, values, strict=True)]
        traces.append(plots.points(values, rows, tooltips, name=plots.label(name, 30), marker=style))
    layout = plots.ranked_layout(
        "Scaled coefficient", [f.name for f in top], showlegend=True, shapes=[plots.rule("x", 0)]
    )
    meaning = "favours the class" if is_classes else "raises the prediction"
    caption = f"To the right, more of the feature {meaning}. features.csv has them in the features' unscaled units."
    return Figure("coefficients", "Coefficients", caption + _interval_note(bootstrap), traces, layout)


def _per_scaled_unit(feature: ModelFeature, coefficient: float) -> float:
    """In their own units, coefficients would mostly show which features have small numbers."""
    return coefficient / feature.preparation.scale if feature.preparation.scale else 0.0


def _whiskers(intervals: Sequence[Sequence[float]], rows: Sequence[float], colour: str) -> Plotly:
    """Not error bars, because a percentile interval need not hold its estimate."""
    x = [end for interval in intervals for end in (*interval, None)]
    return plots.guide(x, [y for row in rows for y in (row, row, None)], color=colour, dash="solid", width=1.5)


def _interval_note(bootstrap: BootstrapResult | None) -> str:
    return f" Lines are {bootstrap.confidence * 100:g}% {bootstrap.method} intervals." if bootstrap else ""


def _loading_trace(model: FittedModelResult, index: int, style: str) -> Plotly:
    loadings = [feature.loadings[index] for feature in model.features]
    x = plots.peaks(loadings)
    y = [loadings[position] for position in x]
    tooltips = [plots.tooltip(model.features[position].name, number(loadings[position])) for position in x]
    name, colour = f"Component {index + 1}", plots.COLOURS[index]
    if style == "points":
        return plots.points(x, y, tooltips, name=name, marker=plots.marker(index, 6))
    if style == "bars":
        return plots.bars(x, y, tooltips, name=name, marker={"color": colour})
    line = {"color": colour, "width": 1.3 if len(x) < 500 else 0.7}
    return plots.points(x, y, tooltips, name=name, mode="lines", line=line, opacity=0.85)


def _loading_style(loadings: list[float], components: int) -> str:
    """Lines suit a spectrum, whose neighbours are alike, and a crowd that only a line can draw quickly."""
    if len(loadings) > _MOST_CORRELATED:
        return "lines"
    steps = sum((after - before) ** 2 for before, after in pairwise(loadings))
    if len(loadings) > 30 and steps < 0.3 * len(loadings) * pvariance(loadings):
        return "lines"
    return "bars" if components * len(loadings) <= _MOST_BARS else "points"


def _loadings(model: FittedModelResult) -> Figure:
    names = [feature.name for feature in model.features]
    shown = min(model.components, _MOST_LOADINGS)
    style = _loading_style([feature.loadings[0] for feature in model.features], shown)
    traces = [_loading_trace(model, index, style) for index in range(shown)]
    ticks = plots.thinned(range(len(names)), 8)
    x = plots.named_axis(
        "Features in file order",
        [names[tick] for tick in ticks],
        12,
        tickvals=list(ticks),
        autotickangles=[0, 45],
    )
    layout = plots.layout(x, plots.axis("Loading", zeroline=True, zerolinecolor=plots.PALE), showlegend=True)
    rest = f" These are the first {shown} components; features.csv has all." if shown < model.components else ""
    return Figure("loadings", "Loadings", f"How each feature follows each component.{rest}", traces, layout, True)


def _correlations(model: FittedModelResult, ranked: list[ModelFeature]) -> Figure:
    is_plane = model.components > 1
    shown = ranked[:_MOST_CORRELATED]
    others = [*model.auxiliary, *model.supplementary]

    def place(variable: ModelFeature | ProjectedVariable) -> tuple[float, float]:
        first, *rest = variable.correlation_loadings
        return first, rest[0] if is_plane else getattr(variable, "vip", 0.0)

    def trace(variables: Sequence[ModelFeature | ProjectedVariable], name: str, style: Plotly) -> Plotly:
        x, y = zip(*map(place, variables), strict=True)
        return plots.points(x, y, [plots.tooltip(variable.name) for variable in variables], name=name, marker=style)

    traces = [trace(shown, "Features", plots.marker(0, 6) | {"opacity": 0.6})]
    if model.responses:
        traces.append(trace(model.responses, "Response", plots.marker(1, 11)))
    if others:
        traces.append(trace(others, "Other columns", plots.marker(2, 10)))
    named: list[ModelFeature | ProjectedVariable] = [*model.responses[:8], *others[:4], *shown[:_MOST_NAMED]]
    crowd, frame = [*map(place, named), *map(place, shown)], [(-1.0, -1.0 if is_plane else 0.0), (1.0, 1.0)]
    names = callouts([(variable.name, place(variable)) for variable in named], crowd, frame)
    x_axis = plots.axis(component_title(model, 0), range=[-1.1, 1.1], constrain="domain")
    if is_plane:
        traces += [plots.ellipse(1, 1), plots.ellipse(0.5**0.5, 0.5**0.5)]
        y_axis = plots.axis(component_title(model, 1), range=[-1.1, 1.1], scaleanchor="x", constrain="domain")
        caption = "Correlations with the first two components. The circles mark 50% and 100% of variance explained."
    else:
        y_axis = plots.axis("VIP")
        caption = "Correlations with the model's one component. Columns that are not features are drawn at VIP 0."
    if len(shown) < len(ranked):
        caption += f" The {len(shown)} features with the highest VIP are drawn."
    layout = plots.layout(x_axis, y_axis, annotations=names, showlegend=True, height=390)
    return Figure("correlation-loadings", "Correlation loadings", caption, traces, layout)


def _explained(model: FittedModelResult) -> Figure:
    traces = [
        plots.bars(
            range(1, len(shares) + 1),
            [100 * share for share in shares],
            [plots.tooltip(name, f"{share:.1%}") for share in shares],
            name=name,
            marker={"color": colour},
            texttemplate="%{y:.0f}",
            textposition="outside",
        )
        for name, shares, colour in (
            ("Features (R²X)", model.r2x, plots.PALE),
            ("Response (R²Y)", model.r2y, plots.BLUE),
        )
    ]
    axes = plots.count_axis("Components", model.components), plots.axis("Cumulative variance (%)", range=[0, 108])
    caption = "Measured on the samples that the model was fitted to, so R²Y flatters it."
    layout = plots.layout(*axes, showlegend=True, bargap=0.5 if model.components < 3 else 0.25, height=390)
    return Figure("explained-variance", "Explained variance", caption, traces, layout)
