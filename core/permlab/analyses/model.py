"""The model: the fit on all samples, at the component count that cross-validation chose most often."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from permlab.analyses.cross_validation import CrossValidation, Observed
from permlab.analyses.model_description import check_diagnostics, describe_model
from permlab.analyses.resolution import SpecDraft
from permlab.analyses.validated import ValidatedAnalysis
from permlab.arrays import Ints
from permlab.models.fitted import fit_models
from permlab.seam import Finished


class Model(CrossValidation):
    takes = CrossValidation.takes | {"diagnostics"}

    def narrow(self, draft: SpecDraft) -> None:
        super().narrow(draft)
        check_diagnostics(self.study, draft.given.diagnostics)

    def findings(self, finished: Sequence[Finished]) -> dict[str, Any]:
        observed = Observed(self, finished)
        return observed.findings() | model_findings(self, observed)


def most_chosen(counts: Ints) -> int:
    """Ties go to fewer."""
    return int(np.bincount(counts).argmax())


def model_findings(analysis: ValidatedAnalysis, observed: Observed) -> dict[str, Any]:
    if not analysis.nested.fits_own_model:
        return {}
    study, nested, components = analysis.study, analysis.nested, most_chosen(observed.counts)
    rows = np.arange(len(study.samples))[None]
    weights = nested.weights(rows, np.ones_like(rows))
    models, _ = fit_models(nested.describing_kernel(components), weights, study.response.values.T[None], rows.size)
    shares = weights[0] / weights.sum()
    return {"model": describe_model(study, analysis.spec, models.only(0), shares, observed.rmse_at(components))}
