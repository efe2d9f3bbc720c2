"""eflomal's Python interface, over the `hmm-fertility` model: `from galign.compat import eflomal`."""

import math
import numbers
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from galign import files
from galign.compat.eflomal_numbered import numbered_bitext, numbered_priors, read_text, write_text
from galign.compat.eflomal_priors import Priors, as_counts, count_priors, format_priors, parse_priors
from galign.compat.eflomal_text import Respaced, from_lines, lines_of
from galign.compat.environment import omp_threads
from galign.corpus.bitext import Bitext
from galign.corpus.numbering import encode_corpus
from galign.corpus.sentences import Pairs
from galign.errors import OptionError, warn
from galign.files import FilePath
from galign.links.block import LinkBlock
from galign.links.pharaoh import format_links
from galign.options import LONGEST, MAX_LENGTH, check_count
from galign.outputs import open_output, publishing
from galign.progress import Progress
from galign.runtime.job import Job
from galign.runtime.threads import available_threads
from galign.sequential.hmm_fertility.chain import Stage
from galign.sequential.hmm_fertility.model import Stems
from galign.sequential.hmm_fertility.training import Ensemble, Plan, halved, sample, start_for, usual_sweeps

__all__ = ["Aligner", "align", "calculate_priors", "read_text", "write_priors", "write_text"]

_LINES = 1 << 15


def _link_lines(ensemble: Ensemble, kept: np.ndarray) -> Iterator[bytes]:
    """Source index first, in the order of the generated words."""
    offsets, generated, given, share = ensemble.links().block(1, kept)
    links = LinkBlock(offsets, *((generated, given) if ensemble.k else (given, generated)), share)
    return (format_links(links.part(start, start + _LINES)) for start in range(0, links.lines, _LINES))


def _score_lines(ensemble: Ensemble | None, kept: np.ndarray, stage: Stage) -> bytes:
    scores = np.full(len(kept), -0.0)  # what eflomal gives a skipped pair
    if ensemble:
        scores[kept] = ensemble.scores(stage)
    return b"".join([b"%g\n" % score for score in scores.tolist()])


def _require_output(paths: Iterable[FilePath | None]) -> None:
    if all(path is None for path in paths):
        raise OptionError("Nothing would be written. Name a file for links or for scores.")


@dataclass
class Aligner:
    """The arguments are eflomal's, then two of galign's. Messages name the flags of `eflomal-align`."""

    model: int = 3
    score_model: int = 0
    n_iterations: Sequence[int | None] | None = None  # the sweeps of each stage; None leaves one to the corpus's size
    n_samplers: int = 3
    rel_iterations: float = 1.0
    null_prior: float = 0.2
    source_prefix_len: int = 0
    source_suffix_len: int = 0
    target_prefix_len: int = 0
    target_suffix_len: int = 0
    seed: int = 0
    max_length: int = MAX_LENGTH

    def __post_init__(self) -> None:
        check_count("model", self.model, 1, 3)
        check_count("score-model", self.score_model, 0, 3)
        check_count("n-samplers", self.n_samplers, 1)
        check_count("seed", self.seed, 0)
        check_count("max-length", self.max_length, 1, LONGEST)
        for option, sweeps in zip(("ibm1-iters", "hmm-iters", "fert-iters"), self.n_iterations or (), strict=False):
            check_count(option, sweeps, 0)
        for option in ("source-prefix", "source-suffix", "target-prefix", "target-suffix"):
            check_count(option, getattr(self, f"{option.replace('-', '_')}_len"), 0)
        for option, value in (("length", self.rel_iterations), ("null-prior", self.null_prior)):
            if not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf):
                raise OptionError(f"--{option} cannot be {value!r}. Give a number of 0 or more.")

    def _plan(self, pairs: Pairs) -> Plan:
        last = usual_sweeps(pairs, self.rel_iterations)
        stages = [*start_for(last)[: self.model - 1], last]
        for n, sweeps in enumerate((self.n_iterations or ())[: self.model]):
            stages[n] = stages[n] if sweeps is None else sweeps
        # eflomal reads its links out in one more pass.
        return Plan(tuple(stages[:-1]), halved(pairs, stages[-1] + 1), self.n_samplers, self.null_prior, self.seed)

    def _sample(
        self, bitext: Bitext, directions: list[int], priors: Priors, progress: Progress
    ) -> tuple[dict[int, Ensemble], np.ndarray]:
        """The chains, of which a corpus without a usable pair has none, and the lines that they cover."""
        threads = omp_threads() or available_threads()
        corpus = encode_corpus(Respaced(bitext), self.max_length, False, threads, progress)
        if not corpus.pairs.size:
            return {}, corpus.kept
        stems = (
            Stems(corpus.source, self.source_prefix_len, self.source_suffix_len),
            Stems(corpus.target, self.target_prefix_len, self.target_suffix_len),
        )
        counts = {k: as_counts(priors, stems, k) for k in directions}
        if priors.lex and not any(len(prior.links) or prior.unlinked.any() for prior in counts.values()):
            warn("No word pair of the priors occurs in this corpus. Check their languages, and which is the source.")
        return sample(corpus.pairs, stems, counts, self._plan(corpus.pairs), threads, Job(progress)), corpus.kept

    def write(
        self,
        bitext: Bitext,
        links: Sequence[FilePath | None],
        scores: Sequence[FilePath | None],
        priors: Priors | None,
        progress: Progress,
    ) -> None:
        """`links` and `scores` name the forward and the reverse file. A direction with neither is not run."""
        with publishing([*links, *scores], bitext.paths) as run:
            directions = [k for k in (0, 1) if links[k] or scores[k]]
            ensembles, kept = self._sample(bitext, directions, priors or Priors.empty(), progress)
            for k, (link_file, score_file) in enumerate(zip(links, scores, strict=True)):
                # In place, since the caller may hold these files open.
                if link_file:
                    with run.open(link_file, compress=False, in_place=True) as output:
                        for text in _link_lines(ensembles[k], kept) if ensembles else [b"\n" * len(kept)]:
                            output.write(text)
                if score_file:
                    with run.open(score_file, compress=False, in_place=True) as output:
                        output.write(_score_lines(ensembles.get(k), kept, Stage(self.score_model or self.model)))

    def align(
        self,
        src_input: Iterable[str],
        trg_input: Iterable[str],
        links_filename_fwd: FilePath | None = None,
        links_filename_rev: FilePath | None = None,
        scores_filename_fwd: FilePath | None = None,
        scores_filename_rev: FilePath | None = None,
        priors_input: Iterable[str] | None = None,
        quiet: bool = True,
        use_gdb: bool = False,
    ) -> None:
        """Inputs are open text files or other iterables of lines, and are read once. The last two have no effect."""
        links, scores = (links_filename_fwd, links_filename_rev), (scores_filename_fwd, scores_filename_rev)
        _require_output(links + scores)
        name = str(getattr(priors_input, "name", "priors_input"))
        priors = None if priors_input is None else parse_priors(lines_of(priors_input, name), name)
        names = (getattr(each, "name", None) for each in (src_input, trg_input, priors_input))
        with publishing(links + scores, filter(files.is_path, names)):
            self.write(from_lines(src_input, trg_input), links, scores, priors, Progress())


def align(
    source_filename: FilePath,
    target_filename: FilePath,
    links_filename_fwd: FilePath | None = None,
    links_filename_rev: FilePath | None = None,
    statistics_filename: FilePath | None = None,
    scores_filename_fwd: FilePath | None = None,
    scores_filename_rev: FilePath | None = None,
    priors_filename: FilePath | None = None,
    model: int = 3,
    score_model: int = 0,
    n_iterations: Sequence[int | None] | None = None,
    n_samplers: int = 1,
    quiet: bool = True,
    rel_iterations: float = 1.0,
    null_prior: float = 0.2,
    use_gdb: bool = False,
) -> None:
    """Align two files of `write_text`, as eflomal's compiled program does. Priors, too, are over their numbers.

    `quiet` and `use_gdb` have no effect, and `statistics_filename` is refused.
    """
    links, scores = (links_filename_fwd, links_filename_rev), (scores_filename_fwd, scores_filename_rev)
    _require_output(links + scores)
    if statistics_filename:
        raise OptionError("galign writes no statistics file. Drop it; `calculate_priors` counts the jumps of links.")
    aligner = Aligner(model, score_model, n_iterations, n_samplers, rel_iterations, null_prior)
    inputs = source_filename, target_filename, priors_filename
    files.refuse_shared_input(inputs)
    with publishing(links + scores, inputs):
        priors = numbered_priors(priors_filename) if priors_filename else None
        aligner.write(numbered_bitext(source_filename, target_filename), links, scores, priors, Progress())


def calculate_priors(
    src_sentences: Iterable[str],
    trg_sentences: Iterable[str],
    fwd_alignments: Iterable[str],
    rev_alignments: Iterable[str],
    reverse: bool = False,
) -> Priors:
    """The five counters that `write_priors` takes, from lines of text and of links."""
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "fwd_alignments"), Path(folder, "rev_alignments")
        for path, lines in zip(paths, (fwd_alignments, rev_alignments), strict=True):
            with open_output(path) as output:
                for line in lines_of(lines, path.name):
                    output.write(files.encode(line + "\n"))
        return count_priors(from_lines(src_sentences, trg_sentences), *paths, reverse)


def write_priors(
    priorsf: IO[str], priors_list: Any, hmmf_priors: Any, hmmr_priors: Any, ferf_priors: Any, ferr_priors: Any
) -> None:
    """Write the counters of `calculate_priors` to an open text file."""
    priorsf.writelines(format_priors(Priors(priors_list, hmmf_priors, hmmr_priors, ferf_priors, ferr_priors)))
