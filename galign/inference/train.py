"""From text and options to a trained model."""

import dataclasses
import logging
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext
from galign.corpus.dictionary import PriorLinks, Term, prior_links
from galign.corpus.folding import united_rules
from galign.corpus.numbering import Corpus
from galign.corpus.sampling import survey
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.corpus.vocabulary import united
from galign.errors import counted, warn
from galign.inference import format_1
from galign.inference.text import training_text
from galign.jit import is_filling_cache
from galign.kernels.interface import UNIT, Backend
from galign.links.block import LinkBlock
from galign.links.examples import ExampleLines, GoldLinks, example_lines
from galign.models import counts, storage
from galign.models.base import AlignmentModel
from galign.models.counts import Arrays, Vocabularies
from galign.models.encoder import Encoder
from galign.models.merge import LEARNT_PAIRS, lessons_of
from galign.options import ENCODER, TRAIN_PAIRS, Reading, Training
from galign.registry import describe
from galign.runtime.job import Job
from galign.runtime.ranks import Ranks

log = logging.getLogger("galign")

_FEW_PAIRS = 200


class ExtraInputs(NamedTuple):
    """What training is given beside its corpus and its options."""

    splitting: Splitting = WHITESPACE
    terms: list[Term] | None = None
    encoder: Encoder | None = None
    start: storage.Stored | None = None
    examples: GoldLinks | None = None
    example_lines: ExampleLines | None = None
    format_1: bool = False  # the run ends what a checkpoint of that format began

    def settings(self, options: Training) -> dict[str, Any]:
        named = self.splitting._asdict() | {"encoder": self.encoder and self.encoder.name}
        return options.settings() | {name: value for name, value in named.items() if value}

    def split_by(self, splitting: Splitting) -> "ExtraInputs":
        """With the rules that are known once the text has been read, and the terms in their tokens."""
        terms = self.terms
        if terms and not splitting.plain:
            sources, targets, weights = zip(*terms, strict=True)
            terms = list(map(Term, splitting.spaced(sources), splitting.spaced(targets), weights))
        return self._replace(splitting=splitting, terms=terms)


class Trained(NamedTuple):
    model: AlignmentModel
    chain: tuple[LinkBlock, LinkBlock] | None = None  # the samplers' own forward and reverse links, if asked for
    rhythm_lost_at: int | None = None  # see `Rhythm`


def _starting_counts(corpus: Corpus, extras: ExtraInputs) -> tuple[Vocabularies, list[Arrays], PriorLinks | None]:
    """The vocabularies, in which the corpus's words keep their ids; a model's counts; and a dictionary's links."""
    (source, target), start, prior = corpus[1:3], [], None
    if extras.start:
        old, raw = storage.unpacked(extras.start)
        source, target = united([source, old[0]]), united([target, old[1]])
    if extras.terms:
        prior, source, target = prior_links(extras.terms, source, target, extras.splitting)
    if extras.start:
        start.append(counts.renumbered(raw, old, (source, target)))
    return (source, target), start, prior


def _as_links(model: AlignmentModel, prior: PriorLinks) -> Arrays:
    return model.as_links(prior.source, prior.target, (prior.weight * UNIT).astype(np.int64))


def _with_terms(start: storage.Stored, terms: list[Term], backend: Backend) -> AlignmentModel:
    """A model with a dictionary added to its counts, and nothing else changed."""
    old, raw = storage.unpacked(start)
    prior, source, target = prior_links(terms, *old, Splitting.saved_in(start.settings))
    links = _as_links(storage.create((source, target), backend, start.settings), prior)
    arrays = counts.added([counts.renumbered(raw, old, (source, target)), links])
    return storage.restored(storage.packed(start.settings, (source, target), arrays), backend)


def train(corpus: Corpus, backend: Backend, options: Training, job: Job, extras: ExtraInputs | None = None) -> Trained:
    extras, about = extras or ExtraInputs(), describe(options.model)
    vocabularies, start, prior = _starting_counts(corpus, extras)
    settings_for = format_1.settings_for if extras.format_1 else about.settings
    settings = extras.settings(options) | settings_for(int(vocabularies[1].frequency.sum()))
    if extras.start:
        settings |= lessons_of([extras.start.settings])
    job.observer.begin(corpus.kept)
    boosts = []
    if extras.encoder:
        job.progress.start("Encoding", corpus.pairs.size)
        boosts.append(extras.encoder.boosts(corpus.cased, job.progress, remember=True))

    def trained(seeds: list[Arrays], job: Job) -> Trained:
        model = storage.create(vocabularies, backend, settings)
        terms = [_as_links(model, prior)] if prior else []
        if first := start + terms + seeds:
            model.start_from(counts.added(first))
        model.encoder = extras.encoder
        if not (readouts := about.train(model, corpus.pairs, options, job, *boosts)):
            return Trained(model)
        return Trained(model, (readouts[0].block(0, corpus.kept), readouts[1].block(1, corpus.kept)))

    if not extras.example_lines:
        return trained([], job)
    from galign.inference.teaching import teach  # it imports the default model, the only one that takes examples

    def seeded(seeds: list[Arrays], job: Job) -> Any:
        return trained(seeds, job).model

    return Trained(teach(extras.example_lines, settings.get(LEARNT_PAIRS, []), corpus.pairs, seeded, job))


def _identity(
    options: Training, reading: Reading, extras: ExtraInputs, backend: Backend, ranks: Ranks
) -> dict[str, Any]:
    """Everything beside the text that decides the model, under the names that users know."""
    given = dataclasses.asdict(options) | extras.splitting._asdict() | {"max_length": reading.max_length}
    del given["folding"], given["markup"]  # no option decides them
    given |= {
        "dictionary": extras.terms and f"a list with checksum {zlib.crc32(files.encode(repr(extras.terms))):08x}",
        "continue_from": extras.start and storage.fingerprint(extras.start),
        "encoder": extras.encoder and extras.encoder.name,
        "examples": extras.examples and extras.examples.checksum,
        "device": backend.device.split(":")[0],
        "backend": backend.name,
    }
    return {f"--{name.replace('_', '-')}": value for name, value in given.items()} | {"the number of ranks": ranks.size}


def fit(
    bitext: Bitext,
    backend_for: Callable[[int], Backend],
    options: Training,
    reading: Reading,
    threads: int,
    job: Job,
    extras: ExtraInputs,
) -> Trained:
    """Read the text once to count it, and again for the pairs that this rank trains on.

    `backend_for` is told the size of the text in bytes.
    """
    ranks, checked = job.ranks, bool(job.checkpoint.folder) or job.ranks.size > 1
    earlier = storage.unpacked(extras.start)[0] if extras.start else ()
    lines, text_bytes, checksum, folding, lost_at = survey(
        bitext, extras.splitting, job.progress, threads, checked, earlier
    )
    begun_in_format_1 = "--effort" not in (job.checkpoint.begun("training") or ["--effort"])
    if begun_in_format_1:
        extras = extras.split_by(extras.splitting._replace(markup=False))
    else:
        folding = united_rules([folding, extras.start.settings.get("folding", ()) if extras.start else ()])
        extras = extras.split_by(extras.splitting._replace(folding=folding))
    if not lines and extras.start and extras.terms and not extras.examples:
        return Trained(_with_terms(extras.start, extras.terms, backend_for(0)))
    if extras.examples:
        extras = extras._replace(
            example_lines=example_lines(extras.examples, bitext, reading.max_length, extras.splitting)
        )
    backend = backend_for(text_bytes)
    if is_filling_cache() and threads > 1 and (options.model, backend.name, ranks.size) == ("joint", "numba", 1):
        from galign.inference import precompile

        precompile.start()
    if checked:
        identity = _identity(options, reading, extras, backend, ranks)
        if begun_in_format_1 and options.effort == "normal":
            extras, identity["--effort"] = extras._replace(format_1=options.model == "joint"), None
        job.checkpoint.require("training", {"the input": f"{lines:,} lines with checksum {checksum}"} | identity)
    job.checkpoint.tainted = lambda: backend.suspect
    if extras.format_1:  # it took no pairs for their rare words
        options = dataclasses.replace(options, train_pairs=options.train_pairs or TRAIN_PAIRS)
    corpus = training_text(bitext, options, reading, extras.splitting, bool(extras.encoder), threads, job)
    usable = lines if isinstance(options.train_pairs, int) else sum(ranks.numbers(corpus.pairs.size))
    if usable < _FEW_PAIRS and options.model == "joint" and not (extras.encoder or extras.start):
        warn(
            f"The corpus has only {counted(usable, 'usable pair')}, too few to learn good links from. "
            f"Add more text in these languages, or --encoder {ENCODER}."
        )
    sent, trained = ranks.sent, train(corpus, backend, options, job, extras)
    if ranks.size > 1:
        log.info(f"Each of the {ranks.size} ranks sent about {(ranks.sent - sent) / 1e6:.2f} MB while training.")
    if any(ranks.numbers(backend.suspect)):
        warn("Training again from the start, because the faulty kernels took part in it.")
        trained = train(corpus, backend, options, job, extras)
    return trained._replace(rhythm_lost_at=lost_at)
