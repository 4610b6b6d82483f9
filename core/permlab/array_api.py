"""The analyses for callers who hold arrays rather than a table."""

from typing import Any

from permlab.errors import InputError
from permlab.local import run
from permlab.result import Result
from permlab.spec import AnalysisName, Validation
from permlab.tables.sources import column_of, columns_of
from permlab.tables.table import Table

_ROLE_OF_ARGUMENT = {
    "groups": "group",
    "blocks": "block",
    "folds": "fold",
    "sample_weight": "weight",
    "strata": "strata",
    "auxiliary": "auxiliary",
}


def permutation_test(X: Any, y: Any, *, model: Any = None, workers: int = 1, **options: Any) -> Result:
    """Test whether nested cross-validation predicts `y` from `X` better than chance.

    `model` is a `CPPLS` or a `CPPLSClassifier`, whose `n_components` is the largest count tried. `options` are
    the arrays `groups`, `blocks`, `strata`, `folds`, `sample_weight` and `auxiliary`, the keys of the spec's
    `validation`, and its `permutations`, `metric`, `early_stop`, `task` and `seed`.
    """
    return _analyse("permutation_test", X, y, model, workers, options)


def nested_cv(X: Any, y: Any, *, model: Any = None, workers: int = 1, **options: Any) -> Result:
    """Nested cross-validation alone. The arguments are those of `permutation_test`."""
    return _analyse("cross_validation", X, y, model, workers, options)


def outlier_scan(X: Any, y: Any, *, model: Any = None, workers: int = 1, **options: Any) -> Result:
    """How often each sample is misclassified when held out. The arguments are those of `permutation_test`."""
    return _analyse("outlier_scan", X, y, model, workers, options)


def _analyse(analysis: AnalysisName, X: Any, y: Any, model: Any, workers: int, options: dict[str, Any]) -> Result:
    table, roles = _table(X, y, {name: options.pop(name, None) for name in _ROLE_OF_ARGUMENT})
    validation = {key: options.pop(key) for key in Validation.model_fields if key in options}
    spec = {"analysis": analysis, "columns": roles, "validation": validation, **_model_keys(model), **options}
    return run(table, spec, workers=workers)


def _model_keys(model: Any) -> dict[str, Any]:
    if model is None:
        return {}
    from permlab.models.estimators import CPPLS, CPPLSClassifier

    if not isinstance(model, CPPLS | CPPLSClassifier):
        raise InputError(f"model must be a CPPLS or a CPPLSClassifier, not {type(model).__name__}.", field="model")
    return {"task": "regression" if isinstance(model, CPPLS) else "classification", **model.spec_keys()}


def _table(X: Any, y: Any, arrays: dict[str, Any]) -> tuple[Table, dict[str, Any]]:
    """The arrays side by side, and the spec's `columns` for them."""
    features = columns_of("x", X)
    samples = len(X)
    names = X.index if hasattr(X, "columns") and X.index.is_unique else range(samples)
    columns = [column_of("(sample)", [str(name) for name in names]), *features]
    roles: dict[str, Any] = {"id": "(sample)", "features": [column.name for column in features]}
    for argument, values in {"y": y, **arrays}.items():
        if values is None:
            continue
        if len(values) != samples:
            raise InputError(
                f"{argument} has {len(values)} rows, but X has {samples}. They must match.", field=argument
            )
        added = columns_of(argument, values)
        role = _ROLE_OF_ARGUMENT.get(argument, "response")
        takes_many = role in ("response", "strata", "auxiliary")
        if len(added) > 1 and not takes_many:
            raise InputError(f"{argument} must have one value for each sample.", field=argument)
        roles[role] = [column.name for column in added] if takes_many else added[0].name
        columns += added
    return Table(columns, range(samples)), roles
