"""Translation memories (TMX) as sentence pairs, one for each `<tu>`. No entity is expanded and no DTD is fetched."""

import re
from collections.abc import Iterable, Iterator
from xml.parsers import expat

from galign.errors import InputError, OptionError

Languages = tuple[str, str]
_OPENING = re.compile(rb"\s*(?:<\?(?:[^?]|\?(?!>))*+\?>\s*|<!--(?:[^-]|-(?!->))*+-->\s*)*+<(?:!DOCTYPE\s+)?tmx[\s>]")
_WIDE = re.compile(rb"<\?xml[^>]*encoding\s*=\s*.(utf-?(8|16|32)|(iso-10646-)?ucs|unicode)", re.IGNORECASE)
_BREAK = re.compile(r"<(w:)?(br|tab)\b|\\(line|par|tab)\b", re.IGNORECASE)  # in HTML, Word and RTF
_NATIVE = {"bpt", "ept", "ph", "it", "ut"}  # they hold the original file's markup, not text


def is_tmx(head: bytes) -> bool:
    return _OPENING.match(head) is not None


def _tag(language: str) -> str:
    return language.lower().replace("_", "-")


def check_languages(languages: Languages) -> None:
    two = not isinstance(languages, str) and len(languages) == 2
    if not (two and all(isinstance(tag, str) and tag for tag in languages)) or len(set(map(_tag, languages))) < 2:
        raise OptionError(f"The languages are {languages!r:.60}. Give two different codes, such as de and fr.")


def _among(language: str, tags: Iterable[str], any_region: bool) -> str | None:
    """The same tag, or else a wider or narrower one, as en is to en-gb. With `any_region`, en-us may be en-gb too."""
    alike = [
        tag
        for tag in tags
        if f"{tag}-".startswith(f"{language}-")
        or language.startswith(f"{tag}-")
        or (any_region and tag.split("-")[0] == language.split("-")[0])
    ]
    return language if language in alike else next(iter(alike), None)


class _Reader:
    def __init__(self, name: str, languages: Languages | None, encoding: str | None) -> None:
        if languages is not None:
            check_languages(languages)
        self.name, self.chosen = name, languages is not None
        self.source, self.target = map(_tag, languages or ("", ""))
        self.pairs: list[tuple[str, str]] = []
        self.unit: dict[str, list[str]] = {}
        self.text: list[str] = []
        self.open = [""]
        self.met: dict[str, None] = {}  # the languages so far, in order
        self.parser = parser = expat.ParserCreate(encoding)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.parser.CurrentLineNumber}: {message}")

    def _entity(self, name: str, *_: object) -> None:
        raise self._error(f"galign does not expand entities such as &{name};. Write the text in their place.")

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        self.open.append(element)
        if element == "header" and not self.source and _tag(attributes.get("srclang", "")) != "*all*":
            self.source = _tag(attributes.get("srclang", ""))
        elif element == "tuv":
            if not (language := attributes.get("xml:lang") or attributes.get("lang")):
                raise self._error('this <tuv> names no language. Add one, such as xml:lang="en".')
            self.text = []
            self.met[_tag(language)] = None
            self.unit.setdefault(_tag(language), self.text)

    def _characters(self, text: str) -> None:
        if "seg" in self.open and _NATIVE.isdisjoint(self.open):
            self.text.append(text)
        elif "seg" in self.open and _BREAK.search(text):
            self.text.append(" ")

    def _end(self, element: str) -> None:
        self.open.pop()
        if element != "tu":
            return
        unit, self.unit = self.unit, {}
        self.source = self.source or next(iter(unit), "")
        exact_target = self.target if self.source not in unit else None
        source = unit.pop(_among(self.source, (tag for tag in unit if tag != exact_target), not self.chosen) or "", [])
        self.target = self.target or next(iter(unit), "")
        target = unit.pop(_among(self.target, unit, not self.chosen) or "", [])
        if unit and not self.chosen:
            if _among(self.source, self.met, True) is None:
                raise self._error(
                    f"the header's srclang is {self.source}, but this unit is in {', '.join(self.met)}. "
                    "Correct the header, or choose the two languages."
                )
            raise self._error(
                f"found a third language, {next(iter(unit))}, beside {self.source} and {self.target}. "
                "Export two languages only, or choose them with --languages SRC TGT in `fit`, `align` or `score`."
            )
        self.pairs.append((" ".join("".join(source).split()), " ".join("".join(target).split())))

    def feed(self, data: bytes, last: bool) -> list[tuple[str, str]]:
        try:
            self.parser.Parse(data, last)
        except (expat.ExpatError, ValueError, LookupError) as error:  # the last two are for encodings
            reason = str(error).split(": line")[0]
            raise self._error(f"this TMX file is not valid XML ({reason}). Export it again, in UTF-8.") from None
        for language in (self.source, self.target) if last and self.chosen and self.met else ():
            if _among(language, self.met, False) is None:
                raise InputError(f"{self.name} has no text in {language}. Choose from {', '.join(self.met)}.")
        pairs, self.pairs = self.pairs, []
        return pairs


def _is_utf8(first: bytes) -> bool:
    """Whatever the file declares: UTF-16 is already converted, and editors leave the old declaration in place."""
    return bool(_WIDE.search(first[:200])) or (
        not first.isascii() and first.decode("utf-8", "ignore").encode() == first
    )


def tmx_blocks(
    first: bytes, rest: Iterator[bytes], name: str, languages: Languages | None
) -> Iterator[tuple[bytes, bytes, int]]:
    """Both sides and their number of lines. A unit that lacks a language has an empty line there."""
    reader, data = _Reader(name, languages, "utf-8" if _is_utf8(first) else None), first.lstrip()
    while data:
        following = next(rest, b"")
        if pairs := reader.feed(data, not following):
            source, target = (("\n".join(side) + "\n").encode() for side in zip(*pairs, strict=True))
            yield source, target, len(pairs)
        data = following
