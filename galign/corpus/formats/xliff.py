"""XLIFF 1.2 and 2, one pair for each segment, under its unit's id. An untranslated one has an empty target."""

from galign.corpus.formats.markup import NATIVE, Segment, UnitReader, is_break, marks_a_break
from galign.corpus.formats.parts import Request
from galign.corpus.languages import among, as_tag
from galign.errors import InputError

_HOLDERS = ("trans-unit", "segment")  # a <source> anywhere else is a suggestion, or space between segments
_SIDES = ("source", "target", "seg-source")
_LANGUAGES = {"file": ("source-language", "target-language"), "xliff": ("srcLang", "trgLang")}


class _Side:
    """Its text, whole and by the segments that XLIFF 1.2 may mark in it."""

    def __init__(self) -> None:
        self.whole = Segment()
        self.segments: dict[str, Segment] = {}


class XliffReader(UnitReader):
    kind, unit_elements = "XLIFF", ("trans-unit", "unit")

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.met: list[tuple[str, str]] = []  # the pairs of languages so far
        self.order: int | None = 1  # -1 turns this <file>'s pairs round, and None leaves them out
        self.taken = False
        self.id: str | None = None
        self.sides: dict[str, _Side] = {}
        self.codes: dict[str, list[str]] = {}  # XLIFF 2 keeps the original markup apart
        self.side = _Side()
        self.sinks: list[tuple[list[str], ...]] = [()]  # for each open element, where its text goes

    def _set_languages(self, source: str, target: str) -> None:
        def fits(pair: tuple[str, ...], any_region: bool) -> bool:
            sides = zip(pair, (source, target), strict=True)
            return all(not (wanted and own) or among(as_tag(wanted), [own], any_region) for wanted, own in sides)

        if (source, target) not in self.met[-100:]:
            self.met.append((source, target))
        if chosen := self.request.languages:
            self.order = next((order for order in (1, -1) if fits(chosen[::order], False)), None)
        elif not fits(self.met[0], True):
            raise self.error(f"found both {self._pairs()}. Choose with --languages SRC TGT.")
        for side, language in enumerate(self.met[0]):
            self.request.state(side, language)
        self.taken |= self.order is not None

    def _pairs(self) -> str:
        return " and ".join(f"{source or '?'} to {target or '?'}" for source, target in self.met[:20])

    def _add(self, text: str) -> None:
        for sink in self.sinks[-1]:
            sink.append(text)

    def _inline(self, element: str, attributes: dict[str, str]) -> tuple[list[str], ...]:
        code = "".join(self.codes.get(attributes.get("dataRef") or attributes.get("dataRefStart", ""), ()))
        if element == "cp" or marks_a_break(attributes) or is_break(code):  # <cp> is a control character
            self._add(" ")
        if element == "mrk" and attributes.get("mtype") == "seg":
            return self.side.whole, self.locate(self.side.segments.setdefault(attributes.get("mid", ""), Segment()))
        return () if attributes.get("mtype") == "x-sdl-deleted" else self.sinks[-1]

    def start(self, element: str, attributes: dict[str, str]) -> None:
        sinks: tuple[list[str], ...] = ()
        if self.sinks[-1]:
            sinks = self._inline(element, attributes)
        elif element in _SIDES and self.open[-2] in _HOLDERS:
            self.sides[element] = self.side = _Side()
            sinks = (self.locate(self.side.whole),)
        elif element == "data" and self.open[-3:-1] == ["unit", "originalData"]:
            sinks = (self.codes.setdefault(attributes.get("id", "?"), []),)
        elif element in self.unit_elements:
            self.id, self.codes = attributes.get("id"), {}
        elif any(name in attributes for name in _LANGUAGES.get(element, ())):
            self._set_languages(*(as_tag(attributes.get(name, "")) for name in _LANGUAGES[element]))
        self.sinks.append(sinks)

    def characters(self, text: str) -> None:
        if NATIVE.isdisjoint(self.open):
            self._add(text)
        elif is_break(text):
            self._add(" ")

    def end(self, element: str) -> None:
        self.sinks.pop()
        if element not in _HOLDERS or self.open[-1] == "bin-unit" or not self.sides:
            return
        source, target, segmented = (self.sides.pop(name, _Side()) for name in _SIDES)
        pairs = [(segmented.whole if segmented.whole and not source.whole else source.whole, target.whole)]
        if segmented.segments and target.segments:
            pairs = [(text, target.segments.get(key, Segment())) for key, text in segmented.segments.items()]
        for pair in pairs if self.order else ():
            first, second = pair[:: self.order]
            self.add_unit(first, second, self.id)

    def finish(self) -> None:
        if self.request.languages and self.met and not self.taken:
            raise InputError(f"{self.request.name} translates only {self._pairs()}. Correct or drop --languages.")
