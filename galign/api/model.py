"""`galign.Model`: what a trained model does."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from galign import files
from galign.corpus.bitext import Bitext, PythonBitext, Text, as_bitext
from galign.corpus.encode import EncodedBlock, map_encoded
from galign.corpus.splitting import Splitting
from galign.errors import OptionError, warn
from galign.inference.train import Trained
from galign.kernels.select import LARGE_BYTES, backend_for, choose, select
from galign.links.alignment import Alignment
from galign.links.methods import Heuristic
from galign.links.symmetrize import symmetrize as merge_directions
from galign.models import storage
from galign.models.base import AlignmentModel
from galign.options import (
    MAX_LENGTH,
    BackendName,
    Decoding,
    Format,
    Reading,
    Readout,
    Scheme,
    Symmetrize,
    check_readout,
)
from galign.outputs import open_blocks, open_output, publishing
from galign.pipeline.indexing import Indexing, Tokenizer
from galign.pipeline.inspection import inspected
from galign.pipeline.linking import Linker
from galign.pipeline.score import ScoreWriter, score_block, shuffled_scores, threshold_of
from galign.pipeline.writing import LinkWriter, link_writer
from galign.progress import Progress
from galign.runtime.checkpoint import Checkpoint
from galign.runtime.job import Job
from galign.runtime.ranks import ranks_for
from galign.runtime.threads import available_threads

if TYPE_CHECKING:  # `galign fit` starts sooner without them
    from galign.filtering.judge import Judge
    from galign.filtering.reasons import FilterSummary, Verdict
    from galign.projection.aligning import Aligner
    from galign.projection.annotations import Projection
    from galign.projection.running import Labels, ProjectionCounts, Spans

Result = TypeVar("Result")


class Model:
    """A trained, frozen aligner, from `fit` or `load`."""

    def __init__(
        self, trained: Trained, threads: int | None, text: Bitext | None = None, movable: bool = False
    ) -> None:
        """A `movable` model, whose device was left to `auto`, goes to a GPU for the first job that is large enough."""
        self._model, self._chain, self._given_threads = trained.model, trained.chain, threads
        self._movable = movable and self.device == "cpu"
        self._chain_text = text if trained.chain else None
        self._chain_reading = Reading()
        self._used_up = text if isinstance(text, PythonBitext) and text.is_copied else None
        # The files that it came from, which it must not write over. Only `save` may replace a model's file.
        self._text_files: list[files.FilePath] = []
        self._model_files: list[files.FilePath] = []

    @property
    def _threads(self) -> int:
        return self._given_threads or available_threads()

    @property
    def device(self) -> str:
        """Where the model is: `cpu` or `cuda:N`."""
        return self._model.backend.device

    @property
    def backend(self) -> str:
        """The name of its kernels."""
        return self._model.backend.name

    @property
    def summary(self) -> str:
        """What has really run so far, such as "cuda (triton back end)", with any share that fell back to torch."""
        return f"{self.device} ({self._model.backend.summary()})"

    @property
    def examples(self) -> dict[str, float] | None:
        """After `fit(examples=...)`: their number of `lines`, and the estimated AER `before` and `after` learning."""
        return dict(report) if (report := self._model.settings.get("examples")) else None

    def __repr__(self) -> str:
        source, target = map(len, self._model.vocabularies)
        return f"<galign.Model {self._model.settings['model']}, {source:,} x {target:,} words, on {self.device}>"

    def __reduce__(self) -> tuple[Any, ...]:
        place = ("auto", "auto") if self._movable else (self.device, self.backend)
        return _restored, (storage.stored(self._model), *place, self._given_threads)

    def align(
        self,
        pairs: Text,
        *,
        symmetrize: Symmetrize = "posterior",
        threshold: float | None = None,
        max_length: int = MAX_LENGTH,
        strict: bool = False,
        join: Scheme | None = None,
        source_spm: Tokenizer = None,
        target_spm: Tokenizer = None,
        word_links: Scheme | None = None,
        write_tokens: bool = False,
    ) -> Iterator[Alignment]:
        """One alignment for each pair, in order, computed block by block as they are asked for.

        Args:
            write_tokens: The alignments hold and index galign's own tokens. No file is written.
        """
        linker = self._linker(self._bitext(pairs), Reading(max_length, strict, join), Decoding(symmetrize, threshold))
        return linker.alignments(Indexing(source_spm, target_spm, word_links, write_tokens))

    def write_links(
        self,
        pairs: Text,
        output: files.FilePath,
        *,
        symmetrize: Symmetrize = "posterior",
        threshold: float | None = None,
        format: Format = "pharaoh",
        max_length: int = MAX_LENGTH,
        strict: bool = False,
        join: Scheme | None = None,
        source_spm: Tokenizer = None,
        target_spm: Tokenizer = None,
        word_links: Scheme | None = None,
        write_tokens: tuple[files.FilePath, files.FilePath] | None = None,
        readout: Readout = "frozen",
        checkpoint: files.FilePath | None = None,
        distributed: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """What `galign align` does. Unlike `align` it makes no Python objects, and so keeps every thread busy.

        Args:
            format: How the links are written.
            write_tokens: Write galign's own tokens to these two files, and make the links index them.
            readout: `chain` writes the links of `chain_alignments`, and needs the training pairs.
        """
        bitext, ranks = self._bitext(pairs), ranks_for(self.device, distributed)
        reading, decoding = Reading(max_length, strict, join), Decoding(symmetrize, threshold)
        check_readout(readout, symmetrize)
        job = Job(ranks=ranks, checkpoint=Checkpoint(checkpoint, ranks))
        writer = link_writer(format, write_tokens, source_spm, target_spm, word_links, reading, decoding, job)
        inputs = [*self._inputs(bitext), *files.lasting_paths(source_spm, target_spm), *job.checkpoint.paths]
        paths = [output, *(write_tokens or ())]
        with publishing([] if ranks.rank else paths, inputs):
            self._write_links(writer, bitext, paths, readout, progress or Progress())

    def score(self, pairs: Text, *, max_length: int = MAX_LENGTH, strict: bool = False) -> Iterator[float]:
        """For each pair a number from 0 to 1; higher means more likely a translation. A skipped pair gets 0."""
        blocks = self._map(score_block, self._bitext(pairs), Reading(max_length, strict))
        return (score for scores in blocks for score in scores.tolist())

    def write_scores(
        self,
        pairs: Text,
        output: files.FilePath,
        *,
        suggest_threshold: bool = False,
        max_length: int = MAX_LENGTH,
        strict: bool = False,
        progress: Progress | None = None,
    ) -> float | None:
        """What `galign score` does.

        Args:
            suggest_threshold: Return what the method of that name would, from the same pass.
        """
        bitext, reading, progress = self._bitext(pairs), Reading(max_length, strict), progress or Progress()
        with publishing([output], self._inputs(bitext)), open_blocks(output) as out:
            progress.start("Scoring", bitext.lines)
            writer = ScoreWriter(out, suggest_threshold)
            histogram = writer.write(self._map(writer.render, bitext, reading), progress)
        return threshold_of(histogram) if suggest_threshold else None

    def suggest_threshold(self, pairs: Text, *, max_length: int = MAX_LENGTH) -> float:
        """The score that 5% of these pairs would pass if their targets were swapped for others of like length."""
        return threshold_of(sum(self._map(shuffled_scores, self._bitext(pairs), Reading(max_length))))

    def project(
        self,
        pairs: Text,
        *,
        labels: "Labels | None" = None,
        spans: "Spans | None" = None,
        escape: bool | None = None,
        max_length: int = MAX_LENGTH,
    ) -> Iterator["Projection"]:
        """For each pair, the source's annotations carried onto its translation: by default its tags and placeholders.

        Of an XLIFF or TMX file, each translated segment gives one.

        Args:
            labels: Carry BIO tags instead: a file, or for each pair a list with a tag for each source token.
            spans: Or carry these: for each pair a list of (start, end) or (start, end, label), in characters.
            escape: Whether to write the translation's `&`, `<` and `>` as references. None follows the source.
        """
        from galign.projection import running

        aligner = self._aligner(pairs, max_length)
        tasks, _ = running.read_tasks(aligner.bitext, aligner.bitext.as_given(), labels, spans, escape)
        return (result for _, result in running.projected(aligner, tasks))

    def write_projection(
        self,
        pairs: Text,
        output: files.FilePath,
        *,
        labels: "Labels | None" = None,
        report: files.FilePath | None = None,
        escape: bool | None = None,
        max_length: int = MAX_LENGTH,
        progress: Progress | None = None,
    ) -> "ProjectionCounts":
        """What `galign project` does: a line for each pair, or an XLIFF or TMX file with its tags placed.

        Args:
            labels: As in `project`.
            report: Write a table here, with the place and the confidence of every span.
            escape: As in `project`.
        """
        from galign.projection import running

        aligner = self._aligner(pairs, max_length)
        with publishing([output, report], [*self._inputs(aligner.bitext), labels if files.is_path(labels) else None]):
            return running.write(aligner, labels, escape, (output, report), progress or Progress())

    def filter(
        self, pairs: Text, *, skip: str | Iterable[str] = (), max_length: int = MAX_LENGTH, strict: bool = False
    ) -> Iterator["Verdict"]:
        """One verdict for each pair, in order: whether to keep it, and if not, why.

        Args:
            pairs: The corpus, in its own order, since a pair is also compared with its neighbours.
            skip: The checks to turn off: `empty`, `long`, `copy`, `language`, `mismatch`, `neighbour`, `partial`,
                `number` or `markup`.
            max_length: A pair with more tokens on a side is `long`.
            strict: Stop at an empty or over-long pair.
        """
        judge = self._judge(skip, Reading(max_length, strict))
        blocks = judge.map(lambda block: block.verdicts(), self._bitext(pairs), self._threads)
        return itertools.chain.from_iterable(blocks)

    def write_filtered(
        self,
        pairs: Text,
        output: files.FilePath | tuple[files.FilePath, files.FilePath],
        *,
        rejected: files.FilePath | None = None,
        skip: str | Iterable[str] = (),
        max_length: int = MAX_LENGTH,
        strict: bool = False,
        progress: Progress | None = None,
    ) -> "FilterSummary":
        """What `galign filter` does. Returns how many pairs were kept, and how many dropped for each reason.

        Args:
            pairs: The corpus, in its own order.
            output: A file for the kept pairs, or one for each side. One file has `source ||| target` lines, unless
                its name ends in `.tsv` or `.jsonl`.
            rejected: A file with a row for each dropped pair: its line number from 1, a tab, and its reasons.
            skip: The checks to turn off, as for `filter`.
        """
        from galign.filtering.writing import kept_paths, write_filtered

        bitext, kept = self._bitext(pairs), kept_paths(output)
        with publishing([*kept, rejected], self._inputs(bitext)):
            judge = self._judge(skip, Reading(max_length, strict))
            return write_filtered(judge, bitext, kept, rejected, self._threads, progress or Progress())

    def chain_alignments(
        self,
        *,
        symmetrize: Heuristic = "grow-diag-final-and",
        source_spm: Tokenizer = None,
        target_spm: Tokenizer = None,
        word_links: Scheme | None = None,
        write_tokens: bool = False,
    ) -> Iterator[Alignment]:
        """The sampler's own links for the training pairs, after `fit(readout="chain")`. They are not saved.

        Args:
            write_tokens: As in `align`.
        """
        return self._chain_linker(symmetrize).alignments(Indexing(source_spm, target_spm, word_links, write_tokens))

    def save(self, path: files.FilePath) -> None:
        """Write the model file, which `load` opens."""
        # Alone, so that no failure of a run's other files takes the model with it.
        with publishing([path], self._text_files), open_output(path, compress=False, alone=True) as output:
            output.write(storage.to_bytes(storage.stored(self._model)))

    def _bitext(self, pairs: Text) -> Bitext:
        """`fit(pairs).align(pairs)` holds for an iterator too, of which training kept a copy."""
        if isinstance(pairs, Iterator) and self._used_up and self._used_up.given[0] is pairs:
            if not (more := list(itertools.islice(pairs, 1))):
                return self._used_up
            pairs = itertools.chain(more, pairs)  # it has been wound back
        return as_bitext(pairs)

    def _inputs(self, bitext: Bitext) -> list[files.FilePath]:
        """The files that no result for this text may replace."""
        return [*bitext.paths, *self._text_files, *self._model_files]

    def _splitting(self, join: Scheme | None = None) -> Splitting:
        saved = Splitting.saved_in(self._model.settings)
        return saved._replace(join=join or saved.join)

    def _for(self, bitext: Bitext) -> AlignmentModel:
        """The model, on a GPU from now on if this is the first job that is worth it."""
        if self._movable and bitext.expected_bytes() >= LARGE_BYTES:
            self._movable = False
            if choose().device != "cpu":
                self._model = storage.restored(storage.stored(self._model), select(threads=self._given_threads))
        self._model.frozen = self._model.frozen or self._model.scorer()
        return self._model

    def _map(
        self, work: Callable[[AlignmentModel, EncodedBlock], Result], bitext: Bitext, reading: Reading
    ) -> Iterator[Result]:
        model, splitting = self._for(bitext), self._splitting()
        task, blocks = functools.partial(work, model), inspected(bitext, model, splitting, self._threads)
        return map_encoded(task, bitext, reading.max_length, reading.strict, self._threads, splitting, blocks)

    def _aligner(self, pairs: Text, max_length: int) -> "Aligner":
        from galign.projection.aligning import Aligner

        bitext = self._bitext(pairs)
        return Aligner(bitext, self._for(bitext), self._splitting(), Reading(max_length).max_length)

    def _judge(self, skip: str | Iterable[str], reading: Reading) -> "Judge":
        from galign.filtering.judge import Judge
        from galign.filtering.reasons import checks_without

        return Judge(self._model, self._splitting(), reading, checks_without(skip))

    def _linker(self, bitext: Bitext, reading: Reading, decoding: Decoding) -> Linker:
        if self.examples and decoding.symmetrize != "posterior":
            warn(f"--symmetrize {decoding.symmetrize} does not use the classifier that the examples taught. Drop it.")
        return Linker(bitext, self._for(bitext), self._splitting(reading.join), reading, decoding, self._threads)

    def _write_links(
        self, writer: LinkWriter, bitext: Bitext, paths: list[files.FilePath], readout: Readout, progress: Progress
    ) -> None:
        if readout == "chain":
            linker = self._chain_linker(writer.decoding.symmetrize, bitext)
        else:
            linker = self._linker(bitext, writer.reading, writer.decoding)
        writer.write(linker, paths, progress)

    def _chain_linker(self, symmetrize: str, text: Bitext | None = None) -> Linker:
        if self._chain is None or self._chain_text is None:
            raise OptionError('This model has no chain. Train it with readout="chain", or call align.')
        if text is not None and not text.is_same_as(self._chain_text):
            raise OptionError("A chain has links only for its training text. Give the pairs that `fit` was given.")
        links = merge_directions(*self._chain, symmetrize)
        return Linker(
            self._chain_text, self._model, self._splitting(), self._chain_reading, Decoding(), self._threads, links
        )


def content_of(model: Model | files.FilePath, role: str) -> tuple[storage.Stored, str]:
    """A model's content, and its name in messages."""
    return (
        (storage.stored(model._model), role)
        if isinstance(model, Model)
        else (storage.read(model), files.describe(model))
    )


def _restored(content: storage.Stored, device: str, backend: BackendName, threads: int | None) -> Model:
    backend = backend_for(content.settings["model"], device, backend)
    model = storage.restored(content, select(device, backend, threads, large="encoder" in content.settings))
    return Model(Trained(model), threads, movable=device == backend == "auto")
