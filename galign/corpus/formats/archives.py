"""A zip archive that holds one corpus: one file with both sides, or one file a side, as OPUS gives them."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO, Any

from galign.corpus.formats.choosing import ROLES
from galign.corpus.formats.parts import Request
from galign.corpus.languages import CODES, is_named, words_of
from galign.errors import InputError

_BESIDE_THE_CORPUS = re.compile(
    r"(^|/)(__MACOSX/|\.(?!/)|(readme|licen[cs]e|copying|citation|_about|(dataset.)?(info|metadata)|thumbs\.db|desktop\.ini)([.-][^/]*)?$)"
    r"|\.(ids|scores|md|dtd|pdf)$|/$",
    re.IGNORECASE,
)
_DOCUMENTS = {
    "xl/workbook.xml": "an Excel workbook. Save its sheet as CSV in UTF-8.",
    "xl/workbook.bin": "an Excel workbook. Save its sheet as CSV in UTF-8.",
    "word/document.xml": "a Word document. Save it as UTF-8 text.",
    "META-INF/manifest.xml": "an OpenDocument file. Save it as CSV or text, in UTF-8.",
}
_SPLITS = {"train", "test", "dev", "valid", "validation"}
_HOLDS_BOTH = re.compile(r"\.([ct]sv|jsonl?|parquet|tmx|xlf|xliff|po)\b", re.IGNORECASE)
_LANGUAGE_PAIR = re.compile(r"(?<![a-z])([a-z]{2,3})(?:_[A-Za-z]+)?-([a-z]{2,3})(?![a-z])")
_LISTED = 10


@contextlib.contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each codec has its own error class
        if "encrypted" in str(error):
            raise InputError(f"{name} is protected by a password. Unpack it first.") from None
        raise InputError(
            f"{name} is a zip archive that is cut short or cannot be unpacked ({error!s:.100}). "
            "Download it again, or unpack it first."
        ) from None


class _Member(io.RawIOBase):
    def __init__(self, archive: zipfile.ZipFile, member: str, name: str) -> None:
        self.name = name
        with _unpacking(name):
            self.stream = archive.open(member)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _unpacking(self.name):
            data = self.stream.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _own_names(members: list[str]) -> list[str]:
    """What tells each file from the others: of c.de-en.de.txt and c.de-en.en.txt, de and en."""
    parts = [re.split(r"[./]", member) for member in members]
    shared = set.intersection(*map(set, parts))
    words = [[word for part in own if part not in shared for word in words_of(part)] for own in parts]
    shared = set.intersection(*map(set, words))
    return ["-".join(word for word in own if word not in shared) for own in words]


def _asked_for(members: list[str], request: Request) -> list[str]:
    """The files that --columns or --languages names, if it names one for each side."""
    chosen, own = [], _own_names(members)
    for wanted in map(str, request.columns or request.languages or ()):
        found = [each for each in members if wanted in (each, PurePosixPath(each).name)]
        in_language = [each for each, name in zip(members, own, strict=True) if is_named(name, wanted)]
        chosen.append(found or in_language * (not wanted.isdigit()))
    return [found[0] for found in chosen] if [*map(len, chosen)] == [1, 1] and chosen[0] != chosen[1] else []


def _in_order(members: list[str]) -> list[str] | None:
    """Two files as source and target: by words such as `src`, by a pair such as `de-en`, or as they are stored.

    None if they are no pair, as train.txt and test.txt are not, nor news.tsv and wiki.tsv.
    """
    own = [[CODES.get(word, word) for word in words_of(name)] for name in _own_names(members)]
    are_sides = all(any(word in CODES or word in ROLES for word in words) for words in own)
    if any(_SPLITS.intersection(words) for words in own) or (_HOLDS_BOTH.search(members[0]) and not are_sides):
        return None
    ranks = {word: side for word, side in ROLES.items() if word not in CODES}  # here `mt` is Maltese
    if pair := _LANGUAGE_PAIR.search(PurePosixPath(members[0]).name):
        ranks |= {CODES.get(code, code): rank for rank, code in enumerate(pair.groups())}
    first, second = (min((ranks[word] for word in words if word in ranks), default=0.5) for words in own)
    return members[::-1] if first > second else members


def corpus_in(stream: IO[bytes], request: Request) -> list[tuple[IO[bytes], Request]]:
    """Its one or two files, each with what is asked of it. `stream` can seek."""
    name = request.name
    with _unpacking(name):
        archive = zipfile.ZipFile(stream)
    everything = archive.namelist()
    for part, what in _DOCUMENTS.items():
        if part in everything:
            raise InputError(f"{name} is {what}")
    members = [member for member in everything if not _BESIDE_THE_CORPUS.search(member)]
    members = [member for member in members if not member.endswith(".xml")] or members  # OPUS's sentence ids
    if len(members) > 1 and request.side is None and (asked := _asked_for(members, request)):
        members, request = asked, request._replace(columns=None, languages=None)
    elif len(members) == 2 and request.side is None and (ordered := _in_order(members)):
        members = ordered
        request.say(f"{name}: taking {members[0]} as the source and {members[1]} as the target.")
    elif len(members) != 1:
        listed = ", ".join((members or everything)[:_LISTED]) + ", ..." * (len(members or everything) > _LISTED)
        raise InputError(
            f"{name} is a zip archive that does not hold just one corpus: it has {listed or 'no files'}. "
            "Unpack it, or name the file of each side with --columns SRC TGT."
        )
    names = [f"{member} in {name}" for member in members]
    return [
        (io.BufferedReader(_Member(archive, member, shown)), request._replace(name=shown))
        for member, shown in zip(members, names, strict=True)
    ]
