"""The Python API. Keyword arguments are the command line's options, with the same names and meanings."""

from collections.abc import Iterator
from typing import Any

from galign import files
from galign.corpus.bitext import Bitext, Text, as_bitext
from galign.corpus.dictionary import Dictionary, Term, read_terms
from galign.corpus.encode import EncodedBlock, encode_blocks, encode_corpus
from galign.corpus.splitting import Splitting
from galign.errors import OptionError, warn
from galign.inference.decode import decode_block
from galign.inference.indexing import Indexing, Linked, Tokenizer, chain_blocks
from galign.inference.score import ShuffledScores, score_block
from galign.inference.train import Trained, train
from galign.kernels.select import available_threads, select
from galign.links.alignment import Alignment
from galign.links.methods import Heuristic
from galign.links.symmetrize import symmetrize as merge_directions
from galign.models import storage
from galign.models.encoder import Encoder, lasting_name
from galign.options import (
    MAX_LENGTH,
    BackendName,
    Decoding,
    Inference,
    Init,
    ModelName,
    Reading,
    Readout,
    Scheme,
    Symmetrize,
    Training,
)
from galign.progress import Progress


class Model:
    """A trained, frozen aligner, from `fit` or `load`."""

    def __init__(self, trained: Trained, threads: int | None, text: Bitext | None = None) -> None:
        self._model, self._chain, self._threads = trained.model, trained.chain, threads
        self._chain_text = text if trained.chain else None

    @property
    def device(self) -> str:
        return self._model.backend.device

    @property
    def backend(self) -> str:
        return self._model.backend.name

    def __repr__(self) -> str:
        source, target = map(len, self._model.vocabularies)
        return f"<galign.Model {self._model.settings['model']}, {source:,} x {target:,} words, on {self.device}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (storage.stored(self._model), self.device, self.backend, self._threads)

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

        With `write_tokens`, the alignments hold and index galign's own tokens; no file is written.
        """
        blocks = self._linked(pairs, Reading(max_length, strict, join), Decoding(symmetrize, threshold))
        return Indexing(source_spm, target_spm, word_links, write_tokens).alignments(blocks)

    def score(self, pairs: Text, *, max_length: int = MAX_LENGTH, strict: bool = False) -> Iterator[float]:
        """For each pair a number from 0 to 1; higher means more likely a translation. A skipped pair gets 0."""
        blocks = self._blocks(pairs, Reading(max_length, strict))
        return (score for block in blocks for score in score_block(self._model, block).tolist())

    def suggest_threshold(self, pairs: Text, *, max_length: int = MAX_LENGTH) -> float:
        """The score that 5% of these pairs would pass if their targets were swapped for others of like length."""
        shuffled = ShuffledScores(self._model)
        for block in self._blocks(pairs, Reading(max_length)):
            shuffled.add(block)
        return shuffled.threshold()

    def chain_alignments(
        self,
        *,
        symmetrize: Heuristic = "grow-diag-final-and",
        source_spm: Tokenizer = None,
        target_spm: Tokenizer = None,
        word_links: Scheme | None = None,
        write_tokens: bool = False,
    ) -> Iterator[Alignment]:
        """The sampler's own links for the training pairs, after `fit(readout="chain")`. They are not saved."""
        return Indexing(source_spm, target_spm, word_links, write_tokens).alignments(self._chain_linked(symmetrize))

    def save(self, path: files.FilePath) -> None:
        with files.open_output(path, compress=False) as output:
            self._write(output)

    def _write(self, output: files.Output) -> None:
        output.write(storage.to_bytes(storage.stored(self._model)))

    def _splitting(self, join: Scheme | None = None) -> Splitting:
        return Splitting(self._model.settings.get("tokenize", False), join or self._model.settings.get("join"))

    def _blocks(self, pairs: Text, reading: Reading) -> Iterator[EncodedBlock]:
        """The text as the model reads it."""
        threads, splitting = self._threads or available_threads(), self._splitting(reading.join)
        return encode_blocks(as_bitext(pairs), reading.max_length, reading.strict, threads, splitting)

    def _linked(self, pairs: Text, reading: Reading, decoding: Decoding) -> Iterator[Linked]:
        """Links over the model's own tokens."""
        blocks, splitting = self._blocks(pairs, reading), self._splitting(reading.join)
        return (Linked(block.text, decode_block(self._model, block, decoding), splitting) for block in blocks)

    def _chain_linked(self, symmetrize: str) -> Iterator[Linked]:
        if self._chain is None or self._chain_text is None:
            raise OptionError('This model has no chain. Train it with readout="chain", or call align.')
        return chain_blocks(merge_directions(*self._chain, symmetrize), self._chain_text, self._splitting())


def fit(
    pairs: Text,
    *,
    tokenize: bool = False,
    join: Scheme | None = None,
    dictionary: Dictionary | None = None,
    encoder: files.FilePath | None = None,
    model: ModelName = "joint",
    inference: Inference = "gibbs",
    iterations: int | None = None,
    burn_in: int | None = None,
    samples: int | None = None,
    lag: int | None = None,
    init: Init | None = None,
    readout: Readout = "frozen",
    seed: int = 0,
    max_length: int = MAX_LENGTH,
    strict: bool = False,
    device: str = "auto",
    backend: BackendName = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Model:
    """Train on (source, target) pairs, each side a string or a list of tokens, or on `read(SRC, TGT)`.

    >>> pairs = [("das haus", "the house"), ("das buch", "the book"), ("ein buch", "a book")]
    >>> [alignment.links for alignment in fit(pairs).align([("ein haus", "a house")])]
    [[(0, 0), (1, 1)]]
    """
    options = Training(model, inference, iterations, burn_in, samples, lag, init, readout, seed)
    reading, kernels, splitting = (
        Reading(max_length, strict, join),
        select(device, backend, threads),
        Splitting(bool(tokenize), join),
    )
    progress = progress or Progress()
    if encoder is not None and model != "joint":
        raise OptionError(f"--encoder is for the default model, not for --model {model}. Drop one of them.")
    terms = None if dictionary is None else read_terms(dictionary)
    if terms and not splitting.plain:
        terms = [Term(splitting.spaced(source), splitting.spaced(target), weight) for source, target, weight in terms]
    prior = None if encoder is None else Encoder(lasting_name(encoder), kernels.device)
    bitext = as_bitext(pairs)
    bitext.keep()
    corpus = encode_corpus(
        bitext, reading.max_length, reading.strict, threads or available_threads(), progress, bool(prior), splitting
    )
    trained = train(corpus, kernels, options, progress, terms, prior)
    if kernels.suspect:
        warn("Training again from the start, because the faulty kernels took part in it.")
        trained = train(corpus, kernels, options, progress, terms, prior)
    trained.model.settings.update({name: value for name, value in splitting._asdict().items() if value})
    return Model(trained, threads, bitext)


def _restored(content: storage.Stored, device: str, backend: BackendName, threads: int | None) -> Model:
    return Model(Trained(storage.restored(content, select(device, backend, threads))), threads)


def load(
    path: files.FilePath, *, device: str = "auto", backend: BackendName = "auto", threads: int | None = None
) -> Model:
    """Open a saved model, on any device and back end."""
    return _restored(storage.read(path), device, backend, threads)
