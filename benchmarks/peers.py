"""CPU seconds for one fit in other packages, on as many rows as an inner fit has, with its predictions."""

import contextlib
import io
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from ikpls.fast_cross_validation.numpy import PLS as FastCrossValidation
from ikpls.numpy import PLS
from sklearn.cross_decomposition import PLSRegression

from benchmarks.tools import seconds_each

R_SCRIPT = """
suppressMessages(library(pls))
arguments <- commandArgs(TRUE)
read <- function(name) matrix(readBin(file.path(arguments[1], name), "double", 1e7), as.integer(arguments[2]),
                              byrow = TRUE)
X <- read("X"); Y <- read("Y"); A <- read("A")
ends <- if (arguments[4] == "True") list(c(0, 0.25, 0.5, 0.75), c(0.25, 0.5, 0.75, 1)) else list(0.5, 0.5)
fit <- function() cppls.fit(X, Y, as.integer(arguments[3]), Y.add = if (ncol(A)) A,
                            lower = ends[[1]], upper = ends[[2]], stripped = TRUE)
cpu <- function(times) sum(system.time(for (each in seq_len(times)) fit(), gcFirst = FALSE)[1:2]) / times
times <- ceiling(0.5 / max(cpu(1), 0.002))
cat(min(replicate(3, cpu(times))))
"""


def _training(X):
    return np.arange(len(X)) % 8 > 1


def ikpls_seconds(X, Y, components, is_scaled, weights):
    """The quickest of its two algorithms, each alone and in its fast cross-validation, with the same class weights."""
    training, outer = _training(X), np.arange(len(X)) % 8 > 0
    X_train, Y_train, X_held_out = X[training], Y[training], X[np.arange(len(X)) % 8 == 1]
    X_outer, Y_outer, inner_folds = X[outer], Y[outer], np.flatnonzero(outer) % 8
    own_weights, outer_weights = (None if weights is None else weights[rows] for rows in (training, outer))
    times = []
    for algorithm in (1, 2) if X.shape[1] <= 2 * len(X) else (1,):
        options = {"algorithm": algorithm, "scale_X": is_scaled, "scale_Y": False}
        alone, fast = PLS(**options), FastCrossValidation(**options)

        def cross_validate(fast=fast):
            with contextlib.redirect_stdout(io.StringIO()):
                fast.cross_validate(
                    X_outer, Y_outer, components, inner_folds, lambda *_: 0, outer_weights, n_jobs=1, verbose=0
                )

        times.append(
            seconds_each(lambda alone=alone: alone.fit(X_train, Y_train, components, own_weights).predict(X_held_out))
        )
        times.append(seconds_each(cross_validate) / 7)
    return min(times)


def sklearn_seconds(X, Y, components, is_scaled):
    training = _training(X)
    X_train, Y_train, X_held_out = X[training], Y[training], X[np.arange(len(X)) % 8 == 1]
    return seconds_each(lambda: PLSRegression(components, scale=is_scaled).fit(X_train, Y_train).predict(X_held_out))


@cache
def has_r():
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(["Rscript", "-e", "library(pls)"], capture_output=True).returncode
    )


def r_seconds(X, Y, auxiliary, components, is_scaled, searches):
    """The fit alone: R is handed its data already scaled, and predicts nothing."""
    if not has_r():
        return None
    training = _training(X)
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"X": X / X.std(axis=0) if is_scaled else X, "Y": Y, "A": auxiliary}.items():
            np.ascontiguousarray(values[training], dtype=float).tofile(Path(folder, name))
        Path(folder, "time.R").write_text(R_SCRIPT)
        command = ["Rscript", f"{folder}/time.R", folder, *map(str, (training.sum(), components, searches))]
        return float(subprocess.run(command, capture_output=True, check=True).stdout)
