"""Beads as text."""

from collections.abc import Iterator, Sequence
from xml.sax.saxutils import quoteattr

import galign
from galign.corpus.spreadsheets import as_cell
from galign.corpus.xml_text import as_xml
from galign.sentences.beads import Bead, FormatName


def _ladder(beads: Sequence[Bead], sizes: tuple[int, int]) -> Iterator[str]:
    """A rung where each bead starts, and one at the end. No bead may be missing."""
    i = j = 0
    for bead in beads:
        yield f"{i}\t{j}\t{bead.confidence:.4f}\n"
        i, j = i + len(bead.source), j + len(bead.target)
    yield f"{sizes[0]}\t{sizes[1]}\t0.0000\n"


def _tmx(beads: Sequence[Bead], languages: tuple[str, str]) -> Iterator[str]:
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n'
        f'<header creationtool="galign" creationtoolversion="{galign.__version__}" segtype="sentence" o-tmf="none" '
        f'adminlang="en" srclang={quoteattr(languages[0])} datatype="plaintext"/>\n<body>\n'
    )
    for bead in beads:
        for pair in bead.pairs:
            texts = map(as_xml, pair)
            sides = "".join(
                f"<tuv xml:lang={quoteattr(language)}><seg>{text}</seg></tuv>"
                for language, text in zip(languages, texts, strict=True)
            )
            yield f'<tu><prop type="x-confidence">{bead.confidence:.4f}</prop>{sides}</tu>\n'
    yield "</body>\n</tmx>\n"


def written(
    beads: Sequence[Bead], format: FormatName, sizes: tuple[int, int], languages: tuple[str, str], scored: bool
) -> Iterator[str]:
    """`sizes` are the documents' numbers of lines. `scored` adds the confidence to the formats that may omit it."""
    if format == "ladder":
        yield from _ladder(beads, sizes)
    elif format == "tmx":
        yield from _tmx(beads, languages)
    else:
        for bead in beads:
            separator, rows = ":", [[str(list(bead.source)), str(list(bead.target))]]
            if format == "tsv":
                separator, rows = "\t", [list(map(as_cell, pair)) for pair in bead.pairs]
            for row in rows:
                yield separator.join((*row, f"{bead.confidence:.4f}") if scored else row) + "\n"
