"""Which class runs which analysis."""

from collections.abc import Callable

from permlab.analyses.bootstrap import Bootstrap
from permlab.analyses.cross_validation import CrossValidation
from permlab.analyses.feature_test import FeatureTest
from permlab.analyses.model import Model
from permlab.analyses.outlier_scan import OutlierScan
from permlab.analyses.permutation_test import PermutationTest
from permlab.seam import Analysis
from permlab.spec import AnalysisName, Spec
from permlab.tables.table import Table

ANALYSES: dict[AnalysisName, Callable[[Table, Spec], Analysis]] = {
    "bootstrap": Bootstrap,
    "cross_validation": CrossValidation,
    "feature_test": FeatureTest,
    "model": Model,
    "outlier_scan": OutlierScan,
    "permutation_test": PermutationTest,
}


def prepare(table: Table, spec: Spec) -> Analysis:
    """Bind the spec's analysis to a table. Every refusal happens here, as an `InputError`."""
    return ANALYSES[spec.analysis](table, spec)
