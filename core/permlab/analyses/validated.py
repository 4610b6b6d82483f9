"""What the analyses built on nested cross-validation share: their set-up, chunking and result header."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from permlab.analyses.fold_counts import resolve_scheme
from permlab.analyses.resolution import SpecDraft
from permlab.arrays import Floats, Ints, spans
from permlab.blas import one_thread
from permlab.errors import InputError
from permlab.resampling.design import Design
from permlab.resampling.limits import FoldLimits
from permlab.resampling.metrics import METRICS, task_metrics
from permlab.resampling.nested import NestedValidation, Predictions
from permlab.resampling.selection import Selector
from permlab.resampling.splits import Scheme
from permlab.result import Provenance, Result
from permlab.seam import Analysis, Chunk, Cost, Finished, Plan
from permlab.spec import MetricName, Spec
from permlab.study.study import build_study
from permlab.study.warnings import suspicions
from permlab.tables.table import Table
from permlab.version import __version__

CHUNK_SECONDS = 2.0
_IDLE_BYTES = 200 * 2**20

Piece = tuple[str, range, int]  # a chunk's kind, range and number of evaluations


class ValidatedAnalysis(Analysis):
    def __init__(self, table: Table, spec: Spec) -> None:
        self.study = study = build_study(table, spec)
        self.is_classes = study.response.is_classes
        self.design = Design(
            study.response.codes,
            is_classes=self.is_classes,
            groups=study.groups,
            blocks=study.blocks,
            strata=study.strata,
            folds=study.folds,
        )
        self.metric_names = task_metrics(self.is_classes)
        self.metric_name = spec.metric or self.metric_names[0]

        draft = SpecDraft(spec)
        self._resolve_task(draft)
        self.narrow(draft)
        self.scheme = resolve_scheme(draft, study, self.design, draft.resolved().seed or 0)
        self.spec = draft.resolved()
        self._warnings = draft.warnings

        limits = FoldLimits(self.design)
        self._folds_are_whole = limits.outer_folds_are_whole(self.scheme.outer_folds)
        self._selector = Selector(
            spec.validation.selection,
            METRICS[self.metric_name],
            self.scheme,
            folds_are_whole=limits.inner_folds_are_whole(self.scheme.outer_folds, self.scheme.inner_folds),
        )
        self._nested = NestedValidation(study, self.spec)
        self.fits_per_evaluation = 1 + self.scheme.inner_folds_used
        self.seconds_per_evaluation = self.fits_per_evaluation * self._nested.workload.seconds_per_fit
        self.evaluations_per_batch = self._nested.workload.batch_size

    @abstractmethod
    def narrow(self, draft: SpecDraft) -> None:
        """Rule out the keys, and refuse the data, that this analysis has no use for."""

    @abstractmethod
    def pieces(self) -> Iterable[Piece]: ...

    @abstractmethod
    def findings(self, finished: Sequence[Finished]) -> dict[str, Any]:
        """This analysis's keys of the result."""

    @abstractmethod
    def evaluations(self) -> int:
        """How many there are in all pieces together."""

    def cost(self) -> Cost:
        study, evaluations = self.study, self.evaluations()
        draws = evaluations // self.scheme.evaluations_per_draw
        predicted = self.scheme.iterations * study.response.values.size
        memory = _IDLE_BYTES + 4 * study.features.nbytes + 150 * draws
        memory += predicted * (1000 + 32 * self.spec.model.max_components)
        return Cost(evaluations * self.seconds_per_evaluation, memory)

    def plan(self) -> Plan:
        chunks = [
            Chunk(number, kind, span.start, span.stop, evaluations * self.fits_per_evaluation)
            for number, (kind, span, evaluations) in enumerate(self.pieces())
        ]
        warnings = [*self.study.warnings, *self._warnings, *suspicions(self.study)]
        return Plan(self.spec, warnings, chunks)

    def merge(self, finished: Sequence[Finished], warnings: Sequence[str]) -> Result:
        return Result(
            analysis=self.spec.analysis,
            spec=self.spec,
            provenance=Provenance(version=__version__, data_hash=self.study.data_hash),
            data=self.study.summary(),
            warnings=list(warnings),
            **self.findings(finished),
        )

    def fold_pieces(self, kind: str, scheme: Scheme) -> Iterator[Piece]:
        """The outer folds of the real response, in chunks."""
        size = max(1, int(CHUNK_SECONDS / 2 / self.seconds_per_evaluation))
        for span in spans(0, scheme.evaluations_per_draw, size):
            yield kind, span, len(span)

    def evaluate(self, scheme: Scheme, evaluations: range) -> tuple[Predictions, Ints]:
        with one_thread():
            return self._nested.evaluate(scheme, self._selector, evaluations)

    def pools(self, name: MetricName) -> bool:
        return METRICS[name].always_pools or not self._folds_are_whole

    def draw_scores(self, predictions: Predictions, predicted: Floats, names: Iterable[MetricName]) -> list[Floats]:
        """For each metric, the score of each draw (last axis) whose evaluations `predictions` holds."""
        by_fold = predictions.for_scoring(predicted)
        pooled = replace(by_fold, starts=by_fold.starts[:: self.scheme.outer_folds_used])
        draws = len(predictions.sizes) // self.scheme.evaluations_per_draw
        scores = (METRICS[name].score(pooled if self.pools(name) else by_fold) for name in names)
        return [score.reshape(*score.shape[:-1], draws, -1).mean(axis=-1) for score in scores]

    def _resolve_task(self, draft: SpecDraft) -> None:
        task = "classification" if self.is_classes else "regression"
        if self.metric_name not in self.metric_names:
            raise InputError(
                f"The metric {self.metric_name} does not apply to {task}. Use one of {', '.join(self.metric_names)}.",
                field="metric",
            )
        draft.set("task", task)
        draft.set("metric", self.metric_name)
        if self.study.roles.id is not None:
            draft.set("columns.id", self.study.roles.id.name)
        if not self.is_classes:
            draft.rule_out("model.class_weight", "validation.outlier_iterations", reason="in a regression")
        if len(self.study.roles.response) == 1:
            draft.rule_out("preprocessing.scale_response", reason="with a single response column")
        if self.design.folds is not None:
            draft.rule_out("validation.outlier_iterations", reason="when columns.fold gives the outer folds")
