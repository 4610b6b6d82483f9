"""Permutation tests of nested cross-validated CPPLS models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from permlab.errors import InputError
from permlab.version import __version__

if TYPE_CHECKING:
    from permlab.array_api import nested_cv, outlier_scan, permutation_test
    from permlab.client import Client, ServiceError
    from permlab.local import run
    from permlab.models.estimators import CPPLS, CPPLSClassifier
    from permlab.prediction import predict
    from permlab.resampling.pvalues import pvalue
    from permlab.result import Result
    from permlab.spec import Spec

# Imported on first use: the command line must start quickly, and scikit-learn alone takes a second.
_HOMES = {
    "CPPLS": "models.estimators",
    "CPPLSClassifier": "models.estimators",
    "Client": "client",
    "Result": "result",
    "ServiceError": "client",
    "Spec": "spec",
    "nested_cv": "array_api",
    "outlier_scan": "array_api",
    "permutation_test": "array_api",
    "predict": "prediction",
    "pvalue": "resampling.pvalues",
    "run": "local",
}

__all__ = [
    "CPPLS",
    "CPPLSClassifier",
    "Client",
    "InputError",
    "Result",
    "ServiceError",
    "Spec",
    "__version__",
    "nested_cv",
    "outlier_scan",
    "permutation_test",
    "predict",
    "pvalue",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'permlab' has no attribute {name!r}")
    return getattr(import_module(f"permlab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
