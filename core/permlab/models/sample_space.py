"""The part of a batch of fits that lives in sample space: scores, residuals and deflation."""

from typing import NamedTuple

import numpy as np

from permlab.arrays import Floats, inverse_root
from permlab.models import canonical
from permlab.models.features import EXHAUSTED
from permlab.models.gamma import EVERY_FIT, Subset


class _Deflated(NamedTuple):
    weighted: Floats
    inverse_lengths: Floats


class SampleSpace:
    """The scores found so far and what they leave of G = [Y A], for every fit of a batch.

    Scores have unit weighted variance. The constant vector counts as the first of them, so one
    projection both centres and deflates. Stacks of columns are (fits × columns × samples).
    """

    def __init__(self, weights: Floats, responses: Floats, auxiliary: Floats, components: int) -> None:
        fits, self._primary, samples = responses.shape
        self._weights = weights[:, None, :]
        self._basis = np.empty((fits, components + 1, samples))
        self._basis[:, 0] = 1.0
        self._size = 1

        guides = np.empty((fits, self._primary + len(auxiliary), samples))
        guides[:, : self._primary] = responses
        guides[:, self._primary :] = auxiliary
        # Measuring from a training row removes any offset and makes a constant column exactly zero.
        origin = guides[np.arange(fits), :, weights.argmax(axis=1)]
        guides -= origin[:, :, None]
        means = np.vecdot(guides, self._weights)
        guides -= means[:, :, None]
        self.response_means = (origin + means)[:, : self._primary]
        self.weighted_residuals = guides * self._weights
        self.last_loadings = means

        variances = np.vecdot(self.weighted_residuals, guides)
        self.inverse_guide_deviations = inverse_root(variances, variances > 0)
        primary = slice(self._primary)
        self._response_whitening = canonical.whitening(
            guides[:, primary], self.weighted_residuals[:, primary], self.inverse_guide_deviations[:, primary]
        ).mT

    @property
    def scores(self) -> Floats:
        return self._basis[:, 1:]

    @property
    def weighted_last_score(self) -> Floats:
        return self._basis[:, self._size - 1, None] * self._weights

    def squared_correlation(self, candidates: Floats, fits: Subset, *, precise: bool) -> Floats:
        """ρ² of the candidate scores Z, which this deflates in place, with the primary responses."""
        _, cross = self._whitened_cross(candidates, fits, precise=precise)
        return canonical.first_squared_correlation(cross)

    def explained(self, loadings: Floats) -> Floats:
        """ρ² of scores with the given response loadings (fits × components × responses)."""
        return np.asarray(np.square(loadings @ self._response_whitening).sum(axis=2))

    def add_component(self, candidates: Floats) -> Floats:
        """Add the combination of the candidates Z that correlates best with the primary responses.

        Returns the combination (fits × 1 × columns), which is zero for a fit whose rank has run out.
        """
        combination: Floats = np.ones((1, 1, 1))
        if candidates.shape[1] > 1:
            whitening, cross = self._whitened_cross(candidates, EVERY_FIT, precise=True)
            combination = canonical.first_direction(cross) @ whitening
            candidates = combination @ candidates
        weighted, inverse_length = self._deflate(candidates, EVERY_FIT)
        score = np.multiply(candidates, inverse_length[:, :, None], out=self._basis[:, self._size, None])
        self._size += 1

        self.last_loadings = np.vecdot(self.weighted_residuals, score)
        self.weighted_residuals -= (self.last_loadings * inverse_length)[:, :, None] * weighted
        return combination * inverse_length[:, :, None]

    def _whitened_cross(self, candidates: Floats, fits: Subset, *, precise: bool) -> tuple[Floats, Floats]:
        weighted, inverse_lengths = self._deflate(candidates, fits)
        whitening = canonical.whitening(candidates, weighted, inverse_lengths, precise=precise)
        cross = candidates @ self.weighted_residuals[fits, : self._primary].mT
        return whitening, whitening @ cross @ self._response_whitening[fits]

    def _deflate(self, columns: Floats, fits: Subset) -> _Deflated:
        basis, weights = self._basis[fits, : self._size], self._weights[fits]
        weighted = columns * weights
        overlaps = weighted @ basis.mT
        columns -= overlaps @ basis if self._size > 1 else overlaps
        np.multiply(columns, weights, out=weighted)
        left = np.vecdot(weighted, columns)
        removed = np.vecdot(overlaps, overlaps)
        return _Deflated(weighted, inverse_root(left, left > EXHAUSTED**2 * removed + 1e-280))
