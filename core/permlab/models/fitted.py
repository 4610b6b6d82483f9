"""One fitted model in the terms that people read: the kernel with a batch of one."""

from dataclasses import dataclass

import numpy as np

from permlab.arrays import Floats, ratio
from permlab.models.features import FoldFeatures
from permlab.models.gamma import GammaChoices
from permlab.models.kernel import Kernel
from permlab.spec import Scale

_SCALE_POWER = {"none": 0.0, "pareto": 0.5, "unit_variance": 1.0}


@dataclass(frozen=True)
class FittedModel:
    """Holds only the components that the data's rank supports. Weights and loadings refer to scaled features."""

    feature_means: Floats
    feature_scales: Floats  # what each feature is multiplied by; zero if it was constant
    response_means: Floats
    gammas: Floats
    canonical_correlations: Floats
    weights: Floats  # W, features × components, of unit length
    loadings: Floats  # P, features × components
    rotations: Floats  # W (P'W)⁻¹, from scaled features to scores
    response_loadings: Floats  # C, responses × components

    @property
    def coefficients(self) -> Floats:
        """(features × responses), in the original units."""
        return self.feature_scales[:, None] * self.rotations @ self.response_loadings.T

    def scaled(self, features: Floats) -> Floats:
        return (features - self.feature_means) * self.feature_scales

    def scores(self, features: Floats) -> Floats:
        return self.scaled(features) @ self.rotations

    def predict(self, features: Floats) -> Floats:
        return self.response_means + self.scores(features) @ self.response_loadings.T


def fit_one(
    features: Floats,
    responses: Floats,
    weights: Floats,
    auxiliary: Floats,
    *,
    components: int,
    gamma: GammaChoices,
    scale: Scale,
) -> FittedModel:
    """Arguments have one row for each sample."""
    kernel = Kernel(features, auxiliary, components=components, gamma=gamma, scale=scale, keep_feature_weights=True)
    fits = kernel.fit(weights[None], responses.T[None])
    assert fits.feature_weights is not None
    matrix, shares = kernel.matrix, weights / weights.sum()
    deviations = np.sqrt(FoldFeatures(matrix, shares[None]).variances[0]) * matrix.unit
    divisors = np.where(deviations > 0, deviations ** _SCALE_POWER[scale], 0.0)

    live = fits.scores[0].any(axis=1)
    directions = fits.feature_weights[0, live] * (divisors / matrix.unit)
    # Each weight vector gets unit length, and its largest entry a positive sign.
    largest = np.take_along_axis(directions, np.abs(directions).argmax(axis=1, keepdims=True), axis=1)
    lengths = np.linalg.norm(directions, axis=1, keepdims=True) * np.sign(largest)
    unit_weights = directions / lengths
    loadings = (fits.scores[0, live] * shares) @ matrix.values * ratio(matrix.unit, divisors) * lengths
    return FittedModel(
        feature_means=matrix.origin + shares @ matrix.values * matrix.unit,
        feature_scales=ratio(1.0, divisors),
        response_means=fits.response_means[0],
        gammas=fits.gammas[0, live],
        canonical_correlations=np.sqrt(np.minimum(fits.squared_correlations[0, live], 1.0)),
        weights=unit_weights.T,
        loadings=loadings.T,
        rotations=rotations(unit_weights, loadings).T,
        response_loadings=(fits.response_loadings[0, live] * lengths).T,
    )


def rotations(weights: Floats, loadings: Floats) -> Floats:
    """W (P'W)⁻¹ for (... × components × features), by substitution, since P'W is unit upper triangular."""
    result = weights.copy()
    for component in range(1, weights.shape[-2]):
        earlier = slice(component)
        overlaps = weights[..., component, None, :] @ loadings[..., earlier, :].mT
        result[..., component, None, :] -= overlaps @ result[..., earlier, :]
    return result
