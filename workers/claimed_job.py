"""Runs a job's last unit, from fetching its request to storing its answer."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from uoms.core.atomic import link_or_copy
from uoms.core.errors import InputError, TooLargeError
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.subprocess_caller import SubprocessCaller
from uoms.selection.execution.supervisor import StoppedError
from uoms.selection.results.row_scores import RowScoreCache, row_score_inputs
from uoms.serving import answers
from uoms.serving.answers import Inputs, Outputs, Question, StoredQuestion
from uoms.serving.body_formats import ScoredRow
from uoms.storage.database import Transaction
from uoms.storage.deployments import served
from uoms.storage.store import Store
from uoms.storage.tables import DatasetRow, JobRow
from uoms.workers import claims, jobs
from uoms.workers.claimed_unit import ClaimedUnit
from uoms.workers.claims import Claim
from uoms.workers.dispatcher import Dispatcher


class ClaimedJob(ClaimedUnit):
    """It calls a child as the API does for a request that waits, and so meets the same errors."""

    def __init__(
        self,
        claim: Claim,
        store: Store,
        pool: Pool,
        dispatcher: Dispatcher,
        claim_next: Callable[[Transaction], Claim | None],
        subprocesses: SubprocessCaller,
    ) -> None:
        super().__init__(claim, store, pool, dispatcher, claim_next)
        assert claim.job is not None
        self._job, self._subprocesses = claim.job, subprocesses

    def _refuse(self, error: InputError) -> None:
        status = 413 if isinstance(error, TooLargeError) else 422
        self._record(claims.fail_for_good, str(error), status)

    def _work(self) -> None:
        with self._store.files.local(f"{JobRow.inputs(self._job.id)}/{answers.QUESTION}") as file:
            question, limits, seconds = StoredQuestion.read(file)
        with self._store.scratch.folder() as folder:
            outputs = Outputs(folder / "answer", folder / "kept-scores")
            with self._inputs(question) as inputs:
                given = question, inputs, outputs, limits
                run = self._subprocesses.run_until
                policy = run(self.stop.is_set, seconds, answers.write_answer, *given)
            if question.keep_for:
                self._keep_scores(outputs, *question.keep_for)
            self._retry_until_written(partial(self._store_answer, outputs, policy))

    @contextmanager
    def _inputs(self, question: Question) -> Iterator[Inputs]:
        files, job, own = self._store.files, self._job, JobRow.inputs(self._job.id)
        with ExitStack() as stack:
            place = DatasetRow.place(job.dataset_id) if job.dataset_id else f"{own}/{answers.DATA}"
            data, model, cache = stack.enter_context(files.local(place)), None, None
            if question.kind == "scoring":
                model = stack.enter_context(files.local(f"{own}/{answers.MODEL}"))
            if job.selection_id is not None:
                folder = question.revision_folder
                workspace = stack.enter_context(
                    files.workspace(self._place, lambda w: row_score_inputs(w, w.revision(folder)))
                )
                cache = RowScoreCache(workspace, workspace.revision(folder))
            yield Inputs(data, model, cache)
            if self.stop.is_set():
                raise StoppedError
            if cache is not None:
                files.publish(cache.workspace)

    def _keep_scores(self, outputs: Outputs, deployment_id: str, version: int) -> None:
        """Keep each score once. A batch is counted in its own commit, whichever try writes it."""

        def keep(lines: list[ScoredRow], start: int) -> None:
            with self._store.database.transaction() as transaction:
                claims.hold(transaction, self.claim)
                row = transaction.session.get_one(JobRow, self._job.id)
                # A commit can succeed and its answer be lost.
                if row.kept_scores == start:
                    served.add_unless_deleted(transaction, deployment_id, version, lines)
                    row.kept_scores += len(lines)

        kept = self._job.kept_scores
        for lines in answers.read_kept_scores(outputs, kept, served.BATCH_ROWS):
            if self.stop.is_set():
                raise StoppedError
            self._retry_until_written(partial(keep, lines, kept))
            kept += len(lines)

    def _store_answer(self, outputs: Outputs, policy: str | None) -> None:
        """Each try has its own file, so that one which was taken for dead overwrites nothing."""
        name = self.claim.token
        with self._store.scratch.folder() as folder:
            link_or_copy(outputs.answer, folder / name)
            files = {f"{JobRow.place(self._job.id)}/{name}": folder / name}
            with self._store.adding(files, exclusive=False) as transaction:
                claims.finish(transaction, self.claim, 0, self._seconds())
                answer = {"answer_file": name, "answer_policy": policy}
                jobs.end(transaction, self._job.id, "succeeded", **answer)
