"""Terms as a table, or as TBX (ISO 30042:2008)."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from galign import files
from galign.corpus.languages import CODES, UNKNOWN, Languages, as_tag, check_languages
from galign.corpus.spreadsheets import as_cell
from galign.corpus.xml_text import as_xml
from galign.errors import OptionError, warn
from galign.options import check_choice
from galign.outputs import only_output

if TYPE_CHECKING:
    from galign.corpus.bitext import Bitext

FormatName = Literal["tsv", "tbx"]
MIN_COUNT = 2

_TAG = re.compile(r"([a-z]{2,3}|x(?=-))(-[a-z0-9]{1,8})*")
_NAMED_TBX = re.compile(r"\.tbx(\.\w{2,3})?$", re.IGNORECASE)  # perhaps compressed


class Term(NamedTuple):
    """A term and its translation, from `terms`.

    Attributes:
        source: The term, as the source text usually writes it.
        target: The same for its translation.
        count: How often the corpus links the two to each other, in upper or lower case.
        score: Higher for a better term. It ranks the terms of one corpus, and is no probability.
    """

    source: str
    target: str
    count: int  # type: ignore[assignment]  # it hides tuple.count
    score: float


def language_tags(languages: Languages) -> Languages:
    """As BCP 47 writes them: language_tags(("English", "zh_cn")) == ("en", "zh-CN")."""
    check_languages(languages)
    tags = []
    for language in languages:
        if not _TAG.fullmatch(tag := as_tag(language)):
            raise OptionError(f"{language!r:.40} is not a language code. Give --languages such as en and pt-BR.")
        first, *rest = tag.split("-")
        tags.append("-".join([first, *({2: each.upper(), 4: each.title()}.get(len(each), each) for each in rest)]))
    return tags[0], tags[1]


def _in_name(path: files.FilePath) -> str:
    """The last language in a file's name: that of train.en-de.en.gz is en."""
    tags = map(as_tag, reversed(os.path.basename(path).split(".")))
    return next((tag for tag in tags if _TAG.fullmatch(tag) and tag.split("-")[0] in CODES), "")


def _languages_of(corpus: "Bitext | None") -> Languages:
    if corpus is not None:
        for found in corpus.languages or (), corpus.stated_languages, tuple(map(_in_name, corpus.paths)):
            if len(set(found)) == 2 and all(_TAG.fullmatch(as_tag(each)) for each in found):
                return found[0], found[1]
    warn("The corpus does not name its languages, so the TBX has x-source and x-target. Give --languages SRC TGT.")
    return UNKNOWN


def _tbx(terms: Iterable[Term], languages: Languages) -> Iterator[str]:
    yield (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<martif type="TBX" xml:lang="{languages[0]}">\n<martifHeader>\n'
        "<fileDesc><sourceDesc><p>Term candidates that galign found in parallel text</p></sourceDesc></fileDesc>\n"
        '<encodingDesc><p type="XCSURI">TBXXCSV02.xcs</p></encodingDesc>\n</martifHeader>\n<text><body>\n'
    )
    for rank, (*texts, count, score) in enumerate(terms, 1):
        sides = "".join(
            f'<langSet xml:lang="{language}"><tig><term>{as_xml(text)}</term></tig></langSet>'
            for language, text in zip(languages, texts, strict=True)
        )
        yield f'<termEntry id="t{rank}"><note>count {count}, score {score:.4f}</note>{sides}</termEntry>\n'
    yield "</body></text>\n</martif>\n"


def write_terms(
    terms: Iterable[Term],
    output: files.FilePath,
    *,
    format: FormatName | None = None,
    languages: Languages | None = None,
    corpus: "Bitext | None" = None,
) -> None:
    """Write terms as `galign terms` does.

    Args:
        terms: What `terms` gave, or any of those.
        output: A file's name, or `-` for standard output.
        format: `tsv` or `tbx`. By default it is TBX if the name of `output` ends in `.tbx`, and otherwise TSV.
        languages: The codes that TBX gives source and target, such as `("en", "pt-BR")`.
        corpus: What the terms were found in, from `read`. It is never written over. Without `languages`, TBX has
            those that it states or that its files are named after.
    """
    format = format or ("tbx" if _NAMED_TBX.search(os.fspath(output)) else "tsv")
    check_choice("format", format, FormatName)
    lines: Iterator[str] = (f"{as_cell(e)}\t{as_cell(f)}\t{count}\t{score:.4f}\n" for e, f, count, score in terms)
    if format == "tbx":
        lines = _tbx(terms, language_tags(languages or _languages_of(corpus)))
    with only_output(output, corpus.paths if corpus is not None else ()) as out:
        for line in lines:
            out.write(files.encode(line))
