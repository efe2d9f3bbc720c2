"""Morph segmentation: the searches against Morfessor 2.0, and what segmenting does to word-level AER."""

import argparse
import io
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import sentencepiece

import galign
from bench.classifier import held_out
from bench.measure import header, row, sides
from galign import files
from galign.corpus.monolingual import tokens_of
from galign.links.evaluate import evaluate
from galign.morphs.choices import Counting, Search
from galign.morphs.text import marked

PIECES = 2000
MODELS: dict[str, dict[str, Any]] = {"ibm1": {"model": "ibm1"}, "default": {}}


def morfessor_model(lines: list[str], counting: Counting) -> galign.Segmenter:
    import morfessor

    counts = Counter(word for line in lines for word in tokens_of(line))
    weights = dict.fromkeys(counts, 1) if counting == "types" else counts
    random.seed(0)
    morfessor.utils.show_progress_bar = False
    model = morfessor.BaselineModel()
    model.load_data((count, word) for word, count in weights.items())
    model.train_batch()
    return galign.Segmenter({word: tuple(model.segment(word)) for word in weights}, weights)


def searches(folder: Path) -> None:
    """Both programs start from lines in memory, and `Segmenter.cost` scores both results."""
    lines = list(files.read_lines(sides(folder)[1]))
    for search in get_args(Search):
        galign.train_segmenter(lines[:10], search=search)  # load the kernels
    header(["counts", "search", "cost, nats", "against Morfessor", "morphs", "CPU seconds", "times faster"])
    for counting in get_args(Counting):
        start = time.process_time()
        theirs = morfessor_model(lines, counting)
        limit = time.process_time() - start
        row(counting, "Morfessor", f"{theirs.cost:,.0f}", "", f"{len(theirs.morphs):,}", limit, "")
        for search in get_args(Search):
            start = time.process_time()
            ours = galign.train_segmenter(lines, counts=counting, search=search)
            seconds, gap = time.process_time() - start, f"{ours.cost / theirs.cost - 1:+.2%}"
            row(counting, search, f"{ours.cost:,.0f}", gap, f"{len(ours.morphs):,}", seconds, limit / seconds)


def sentencepiece_lines(lines: list[str]) -> list[str]:
    """The unigram model's pieces, marked as the morphs are, so that every row is read the same way."""
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(lines),
        model_writer=model,
        vocab_size=PIECES,
        hard_vocab_limit=False,
        normalization_rule_name="identity",
        num_threads=1,
        minloglevel=2,
    )
    processor = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())

    def pieces(word: str) -> str:
        return marked(" ".join(processor.encode(word, out_type=str)).replace("▁", "").split()) or word

    return [" ".join(map(pieces, tokens_of(line))) for line in lines]


def segmentations(source: list[str], target: list[str]) -> Iterator[tuple[str, list[str]]]:
    yield "none", target
    yield "SentencePiece", sentencepiece_lines(target)
    for counting in get_args(Counting):
        for name, translation in ("monolingual", None), ("bilingual", source):
            yield (
                f"{name}, {counting}",
                list(galign.train_segmenter(target, translation, counts=counting).apply(target)),
            )
        yield (
            f"categories, {counting}",
            list(galign.train_segmenter(target, counts=counting, categories=True).apply(target)),
        )


def accuracy(folders: list[Path], links: Path) -> None:
    header(["corpus", "segmentation", "pieces a word", *MODELS])
    for folder in folders:
        source, target = (list(files.read_lines(path)) for path in sides(folder))
        for name, lines in segmentations(source, target):
            pairs, errors = list(zip(source, lines, strict=True)), []
            for options in MODELS.values():
                with held_out(folder)():
                    found = galign.fit(pairs, **options).align(pairs, word_links=None if name == "none" else "bpe")
                links.write_text("".join(" ".join(f"{i}-{j}" for i, j in each.links) + "\n" for each in found))
                errors.append(evaluate(folder / "gold.txt", links).aer)
            pieces, words = (len(tokens_of(" ".join(side))) for side in (lines, target))
            row(folder.name, name, f"{pieces / words:.2f}", *errors)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["search", "aer"])
    parser.add_argument("folders", nargs="+", type=Path, help="each with src.txt, tgt.txt and gold.txt")
    arguments = parser.parse_args()
    if arguments.table == "search":
        for corpus in arguments.folders:
            searches(corpus)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            accuracy(arguments.folders, Path(scratch) / "links")
