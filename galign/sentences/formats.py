"""Beads as text."""

from collections.abc import Iterable, Iterator
from xml.sax.saxutils import quoteattr

import galign
from galign import files
from galign.corpus.languages import UNKNOWN, check_languages
from galign.corpus.spreadsheets import as_cell
from galign.corpus.xml_text import as_xml
from galign.errors import OptionError
from galign.options import check_choice
from galign.outputs import only_output
from galign.sentences.beads import Bead, FormatName


def _ladder(beads: Iterable[Bead]) -> Iterator[str]:
    """A rung where each bead starts, and one at the end."""
    i = j = 0
    for bead in beads:
        if bead.source[:1] not in ((), (i,)) or bead.target[:1] not in ((), (j,)):
            raise OptionError("A ladder cannot leave a bead out. Give all the beads, or choose another format.")
        yield f"{i}\t{j}\t{bead.confidence:.4f}\n"
        i, j = i + len(bead.source), j + len(bead.target)
    yield f"{i}\t{j}\t0.0000\n"


def _tmx(beads: Iterable[Bead], languages: tuple[str, str]) -> Iterator[str]:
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


def _rows(beads: Iterable[Bead], as_text: bool, scored: bool) -> Iterator[str]:
    for bead in beads:
        separator, rows = ":", [[str(list(bead.source)), str(list(bead.target))]]
        if as_text:
            separator, rows = "\t", [list(map(as_cell, pair)) for pair in bead.pairs]
        for row in rows:
            yield separator.join((*row, f"{bead.confidence:.4f}") if scored else row) + "\n"


def write_beads(
    beads: Iterable[Bead],
    output: files.FilePath,
    *,
    format: FormatName = "beads",
    languages: tuple[str, str] | None = None,
    write_confidence: bool = False,
) -> None:
    """Write one document's beads as `galign sentences` does.

    Args:
        beads: What `align_sentences` gave.
        format: `beads` and `ladder` number the lines; `tsv` and `tmx` hold their text.
        languages: The codes that TMX gives source and target.
        write_confidence: Add the confidence to `beads` and `tsv`. The others always have it.
    """
    check_choice("format", format, FormatName)
    check_languages(languages := languages or UNKNOWN)
    if format == "ladder":
        lines = _ladder(beads)
    elif format == "tmx":
        lines = _tmx(beads, languages)
    else:
        lines = _rows(beads, format == "tsv", write_confidence)
    with only_output(output, []) as out:
        for line in lines:
            out.write(files.encode(line))
