"""X as the kernel sees it: prepared once, then never copied, sliced, scaled or deflated."""

from functools import cached_property

import numpy as np

from permlab.arrays import Floats, inverse_root
from permlab.spec import Scale

# A standard deviation this far below its first value is rounding noise.
EXHAUSTED = 1e-7


class FeatureMatrix:
    """The features (samples × features), shifted to their medians and brought to about unit size.

    Medians rather than means: one wild held-out value must not cost the training rows their precision.
    """

    def __init__(self, features: Floats, scale: Scale, components: int) -> None:
        self.scale = scale
        self.origin = np.median(features, axis=0)
        self.values = np.subtract(features, self.origin, order="C")
        reach = np.maximum(self.values.max(axis=0), -self.values.min(axis=0))
        unit = reach if scale == "unit_variance" else np.full_like(reach, reach.max())
        self.unit = np.where(unit > 0, unit, 1.0)
        self.values /= self.unit

        # If a few features dwarf the rest, what rounding leaves of them after deflation still would.
        leading = np.sort((reach / self.unit)[reach > 0])[-components:]
        self.is_lopsided = bool(leading.size and leading[0] < EXHAUSTED)

    def rotate(self) -> None:
        """Replace wide, unscaled features by n columns with the same inner products.

        Only fits that are invariant to rotation may use the result.
        """
        samples, features = self.values.shape
        if features > samples:
            self.values = np.ascontiguousarray(np.transpose(np.linalg.qr(self.values.T, mode="r")))

    @cached_property
    def squares(self) -> Floats:
        return np.square(self.values)

    @cached_property
    def single_precision(self) -> Floats:
        return self.values.astype(np.float32)


class FoldFeatures:
    """The features as each fit of a batch sees them, given its row weights (fits × samples)."""

    def __init__(self, matrix: FeatureMatrix, weights: Floats) -> None:
        self.matrix = matrix
        self._weights = weights

    @cached_property
    def variances(self) -> Floats:
        """(fits × features), exactly zero for a feature that is constant in the fit's training rows."""
        mean_squares = self._weights @ self.matrix.squares
        variances = self._weights @ self.matrix.values
        np.square(variances, out=variances)
        np.subtract(mean_squares, variances, out=variances)
        # The subtraction cancels, so "constant" is judged against the mean square.
        mean_squares *= 1e-13
        variances[variances <= mean_squares] = 0.0
        return variances

    @cached_property
    def squared_factors(self) -> Floats | None:
        """The square of what each fit multiplies each feature by; None when that is always one."""
        if self.matrix.scale == "none":
            return None
        if self.matrix.scale == "pareto":
            return inverse_root(self.variances, self.variances > 0)
        with np.errstate(divide="ignore", over="ignore"):
            squared_factors = 1.0 / self.variances
        squared_factors[self.variances < 1e-250] = 0.0
        return squared_factors

    def covariances(self, weighted_columns: Floats) -> Floats:
        """X'Vg for centred, weighted columns g: (fits × columns × samples) → (fits × columns × features)."""
        return _product(weighted_columns, self.matrix.values)

    def scores(self, feature_weights: Floats) -> Floats:
        """Xw for all rows, held-out ones too: (fits × columns × features) → (fits × columns × samples)."""
        is_single = feature_weights.dtype == np.float32
        values = self.matrix.single_precision if is_single else self.matrix.values
        return _product(feature_weights, values.T).astype(np.float64, copy=False)


def _product(stack: Floats, matrix: Floats) -> Floats:
    """One large matrix product, where `stack @ matrix` would make a small one for each fit."""
    fits, columns, _ = stack.shape
    return (stack.reshape(fits * columns, -1) @ matrix).reshape(fits, columns, -1)
