"""The pairs that one rank trains on, as word ids."""

import logging

from galign.corpus.bitext import Bitext
from galign.corpus.encode import encode_blocks
from galign.corpus.numbering import Corpus, concatenated, encode_corpus
from galign.corpus.rare_words import RareSample, with_rare_words
from galign.corpus.sampling import Sample
from galign.corpus.sentences import Pairs
from galign.corpus.splitting import Splitting
from galign.corpus.vocabulary import Vocabulary, united
from galign.errors import InputError
from galign.models import storage
from galign.options import Reading, Training
from galign.runtime.job import Job
from galign.runtime.ranks import Ranks

log = logging.getLogger("galign")


def _with_common_words(shard: Corpus, ranks: Ranks) -> Corpus:
    """The shard over the vocabularies of all ranks' shards."""
    if ranks.size == 1:
        return shard
    everyone = [
        storage.unpacked(storage.Stored({}, arrays))[0]
        for arrays in ranks.all_gather(storage.packed({}, shard[1:3], {}).arrays)
    ]
    vocabularies: list[Vocabulary] = [united([theirs[k] for theirs in everyone]) for k in (0, 1)]
    sides = (
        sentences._replace(words=common.find(own.packed)[sentences.words])
        for sentences, own, common in zip(shard.pairs, shard[1:3], vocabularies, strict=True)
    )
    return shard._replace(pairs=Pairs(*sides), source=vocabularies[0], target=vocabularies[1])


def training_text(
    bitext: Bitext, options: Training, reading: Reading, splitting: Splitting, cased: bool, threads: int, job: Job
) -> Corpus:
    """Of a surveyed text. Under the default model and sample size, pairs with rare words may double the sample."""
    ranks, lines = job.ranks, bitext.lines or 0

    def encoded(text: Bitext) -> Corpus:
        corpus = encode_corpus(text, reading.max_length, reading.strict, threads, job.progress, cased, splitting)
        return _with_common_words(corpus, ranks)

    size = lines if job.observer.needs_every_line else options.sample_size(lines)
    sample, whole = Sample(bitext, size, options.seed, ranks.rank, ranks.size), size == lines and ranks.size == 1
    if size < lines:
        log.info(f"Training on a sample of {size:,} of the {lines:,} pairs; --train-pairs sets its size.")
    if reading.strict and not whole:  # a pair outside the sample should stop the run now, not after training
        for _ in encode_blocks(bitext, reading.max_length, True, threads, splitting):
            pass
    corpus = encoded(bitext if whole else sample)
    if not sum(ranks.numbers(corpus.pairs.size)):
        raise InputError(f"{bitext.name}: there is no pair to train on. Give lines with text on both sides.")
    if size == lines or options.train_pairs or options.model != "joint":
        return corpus
    expected = sum(ranks.numbers(with_rare_words(corpus))) / size * (lines - size)
    more = encoded(RareSample(sample, corpus, size / max(expected, size), reading.max_length, splitting))
    log.info(f"Adding {sum(ranks.numbers(more.pairs.size)):,} pairs for words that are rare in the sample.")
    return concatenated(corpus, more)
