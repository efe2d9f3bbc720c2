"""Translation memories (TMX), one pair for each `<tu>`. A unit that lacks a language has an empty side."""

from galign.corpus.formats.markup import NATIVE, Segment, UnitReader, is_break, marks_a_break
from galign.corpus.formats.parts import Request
from galign.corpus.languages import among, as_tag
from galign.errors import InputError

_MOST_LANGUAGES = 1000


class TmxReader(UnitReader):
    kind, unit_elements = "TMX", ("tu",)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.chosen = request.languages is not None
        self.source, self.target = map(as_tag, request.languages or ("", ""))
        self.id: str | None = None
        self.unit: dict[str, Segment] = {}
        self.text = Segment()
        self.met: dict[str, None] = {}  # the languages so far, in order

    def start(self, element: str, attributes: dict[str, str]) -> None:
        if element == "header" and not self.source and as_tag(attributes.get("srclang", "")) != "*all*":
            self.source = as_tag(attributes.get("srclang", ""))
        elif element == "tu":
            self.id = attributes.get("tuid")
        elif element == "tuv":
            if not (language := as_tag(attributes.get("xml:lang") or attributes.get("lang", ""))):
                raise self.error('this <tuv> names no language. Add one, such as xml:lang="en".')
            self.text, self.met[language] = Segment(), None
            self.unit.setdefault(language, self.text)
            if len(self.met) > _MOST_LANGUAGES:
                raise self.error(f"found over {_MOST_LANGUAGES:,} languages. Export two languages only.")
        elif element == "seg":
            self.locate(self.text)
        elif element in ("br", "p") or (element in NATIVE and marks_a_break(attributes)):
            self.text.append(" ")

    def characters(self, text: str) -> None:
        if "seg" in self.open and NATIVE.isdisjoint(self.open):
            self.text.append(text)
        elif "seg" in self.open and is_break(text):
            self.text.append(" ")

    def end(self, element: str) -> None:
        if element != "tu":
            return
        unit, self.unit = self.unit, {}
        self.source = self.source or next(iter(unit), "")
        exact_target = self.target if self.source not in unit else None
        source = unit.pop(
            among(self.source, (tag for tag in unit if tag != exact_target), not self.chosen) or "", Segment()
        )
        self.target = self.target or next(iter(unit), "")
        target = unit.pop(among(self.target, unit, not self.chosen) or "", Segment())
        self.request.state(0, self.source)
        self.request.state(1, self.target)
        if unit and not self.chosen:
            if among(self.source, self.met, True) is None:
                raise self.error(
                    f"the header's srclang is {self.source}, but this unit is in {', '.join(self.met)}. "
                    "Correct the header, or choose the two languages."
                )
            raise self.error(
                f"found a third language, {next(iter(unit))}, beside {self.source} and {self.target}. "
                "Choose two with --languages SRC TGT."
            )
        self.add_unit(source, target, self.id)

    def finish(self) -> None:
        for language in (self.source, self.target) if self.chosen and self.met else ():
            if among(language, self.met) is None:
                raise InputError(f"{self.request.name} has no text in {language}. Choose from {', '.join(self.met)}.")
