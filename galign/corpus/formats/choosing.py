"""Which columns of a table are the corpus: those that the user names, or those that are plain to see."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from galign.corpus.formats.parts import Request
from galign.corpus.languages import CODES, is_named, words_of
from galign.errors import InputError, OptionError

SAMPLE_ROWS, MAX_COLUMNS = 1000, 10_000
_LISTED = 20


def _set_of(words: str) -> set[str]:
    return set(words.split())


_SOURCE_WORDS = (
    "source src original orig input prompt msgid ausgangstext quelltext quelle origen исходный оригинал 原文"
)
_TARGET_WORDS = """target tgt trg translation translated output completion reference ref mt msgstr zieltext ziel
    übersetzung cible traduction traducción destino перевод 译文 訳文"""
ROLES = dict.fromkeys(_SOURCE_WORDS.split(), 0) | dict.fromkeys(_TARGET_WORDS.split(), 1)  # the side that a word names
_TEXT_WORDS = _set_of("text texts texte texto текст sentence sentences sent segment string words phrase content")
_ASIDES = _set_of("comment comments note notes context key url score index")
_LABEL_WORDS = {"lang", "language", "col", "column", "v", "non"}.union(ROLES, _TEXT_WORDS, _ASIDES, CODES)
_LOCALE = re.compile(r"\b([a-z]{2,3})[_-](?:[A-Z]{2}|[A-Z][a-z]{3})\b|(?<=[a-z]) \(\w[\w ]*\)$")
_LETTER = re.compile(r"[^\W\d_]")
# Ids, hashes, dates, paths and addresses: ASCII, with no space, and with a digit or a joint.
_CODE = re.compile(r"(?=.*(?:\d|\w[_/.@:#]+\w))[!-~]+|.{2,20}\d[:.]\d+|\d{4}-\d\d-\d\d.\d\d:[!-~ ]{2,25}")
_BOILERPLATE = 20  # characters with which every cell starts


def is_label(cell: str) -> bool:
    """Whether it is a usual name for a column, such as `source_text`, `pt-BR` or `German`."""
    if len(cell) > 40 or cell.rstrip().endswith((".", "?", "!", ",")):
        return False
    words = [word for word in words_of(_LOCALE.sub(lambda found: "en" * bool(found[1]), cell)) if not word.isdigit()]
    # Several short codes in a row, as in `it is`, are words.
    return (
        0 < len(words) <= 3
        and _LABEL_WORDS.issuperset(words)
        and not (" " in cell.strip() and max(map(len, words)) < 4)
    )


def is_code(cell: str) -> bool:
    return not _LETTER.search(cell) or (len(cell) < 2000 and _CODE.fullmatch(cell) is not None)


class Column(NamedTuple):
    number: int  # from 1
    name: str | None
    cells: list[str]  # the first ones that hold any text

    def __str__(self) -> str:
        return f"column {self.number}" if not self.name else f"{self.name!r:.60}"

    def shown(self) -> str:
        example = f" ({self.cells[0][:25] + '...' * (len(self.cells[0]) > 25)!r})" if self.cells else ""
        return f"{self.number}{f' {self}' * bool(self.name)}{example}"

    def mostly(self, test: Callable[[str], object], share: float = 0.5) -> bool:
        return sum(map(bool, map(test, self.cells))) > share * len(self.cells)

    @property
    def words(self) -> set[str]:
        return set(words_of(self.name or ""))

    @property
    def role(self) -> int | None:
        """The side that it is named as, if it is named as only one."""
        sides = {ROLES[word] for word in self.words if word in ROLES}
        return sides.pop() if len(sides) == 1 else None

    @property
    def has_a_language(self) -> bool:
        return self.words != {"id"} and (not self.words.isdisjoint(CODES) or bool(_LOCALE.search(self.name or "")))


def _text_columns(columns: list[Column]) -> list[Column]:
    """Not numbers or ids, nor what few values fill, as they do a domain, a licence or a language's name."""
    worded = [column for column in columns if column.cells and not column.mostly(is_code, 0.8)]
    most = max((len(set(column.cells)) for column in worded), default=0)

    def is_category(column: Column) -> bool:
        values = len(set(column.cells))
        return (values == 1 and min(most, len(column.cells)) > 1) or 4 * values < min(most, len(column.cells))

    return [column for column in worded if not is_category(column)]


def _is_prose(column: Column) -> bool:
    boilerplate = len(column.cells) > 2 and len({cell[:_BOILERPLATE] for cell in column.cells}) == 1
    return column.mostly(lambda cell: " " in cell or (not cell.isascii() and max(cell) >= "\u0e00")) and not boilerplate


def _in_order(pair: list[Column]) -> list[Column]:
    first, second = (0.5 if column.role is None else column.role for column in pair)
    return pair[::-1] if first > second else pair


def _by_names(texts: list[Column], side: int | None) -> list[list[Column]]:
    """The sets of columns that their names suggest, the likeliest first."""
    in_languages = [each for each in texts if each.has_a_language]
    if side is not None:
        return [
            [each for each in texts if each.role == side],
            [each for each in texts if each.words & _TEXT_WORDS],
            in_languages,
        ]
    sources, targets = ([each for each in texts if each.role == role] for role in (0, 1))
    return [sources + targets if len(sources) == len(targets) else [], in_languages]


def _plain_to_see(columns: list[Column], side: int | None) -> list[Column] | None:
    wanted = 2 if side is None else 1
    texts = [each for each in _text_columns(columns) if not each.words & _ASIDES]
    guesses = [texts, *_by_names(texts, side)]
    if sum(each.has_a_language for each in texts) <= wanted:
        guesses.append(list(filter(_is_prose, texts)))
    # A side may be empty, or all alike, for its first rows.
    named = [each for each in columns if (each.role is not None or each.has_a_language) and not each.mostly(is_code)]
    if len(texts) < wanted:
        guesses.append([each for each in columns if each in texts or (each in named and not each.words & _ASIDES)])
    if len(columns) == wanted and not (side is None and columns[0].name):
        guesses.append(columns)
    found = next((guess for guess in guesses if len(guess) == wanted), None)
    return _in_order(found) if found and side is None else found


def _named(columns: list[Column], wanted: str | int) -> list[Column]:
    """A number is a position from 1, even where the names are numbers too."""
    text = str(wanted).strip()
    numbered = [each for each in columns if str(each.number) == text]
    if numbered or not isinstance(wanted, str):
        return numbered
    for form in str.strip, lambda name: name.strip().lower(), lambda name: name.rpartition(".")[2].lower():
        if found := [each for each in columns if each.name and form(each.name) in (text, text.lower())]:
            return found
    return []


def _in_language(columns: list[Column], language: str) -> list[Column]:
    found = _named(columns, language) or [each for each in columns if is_named(each.name or "", language)]
    return (
        found
        if len(found) == 1
        else [each for each in _text_columns(columns) if each in found and not each.words & _ASIDES]
    )


def _stated(chosen: list[Column], request: Request) -> list[int]:
    """Their positions. A name such as `text_en` or `pt-BR` also tells a side's language."""
    for side, column in enumerate(chosen, request.side or 0):
        if (locale := _LOCALE.search(column.name or "")) and locale[1]:
            request.state(side, locale[0])
        elif column.has_a_language and len(codes := {CODES[word] for word in column.words if word in CODES}) == 1:
            request.state(side, codes.pop())
    return [column.number - 1 for column in chosen]


def choose(names: Sequence[str | None], rows: Sequence[Sequence[str]], request: Request) -> list[int]:
    """The positions of source and target, or of `request.side` alone. `rows` are the table's first ones."""
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{request.name} has over {MAX_COLUMNS:,} columns. Keep only source and target.")
    cells = ([row[k].strip() for row in rows if k < len(row)] for k in range(len(names)))
    columns = [Column(k + 1, names[k], list(filter(None, own))) for k, own in enumerate(cells)]
    listed = ", ".join(map(Column.shown, columns[:_LISTED])) + ", ..." * (len(columns) > _LISTED)
    if asked := request.columns or request.languages:
        option, find = ("--columns", _named) if request.columns else ("--languages", _in_language)
        chosen = []
        for wanted in asked if request.side is None else [asked[request.side]]:
            if len(found := find(columns, wanted)) != 1:  # type: ignore[arg-type]
                raise OptionError(
                    f"{request.name} has {'several columns' if found else 'no column'} for {option} {wanted}. "
                    f"Give --columns names or numbers from: {listed}."
                )
            chosen.append(found[0].number - 1)
        if len(set(chosen)) < len(chosen):
            raise OptionError(f"{option} names one column of {request.name} twice. Choose two from: {listed}.")
        return _stated([columns[k] for k in chosen], request)
    if not (seen := _plain_to_see(columns, request.side)):
        what = "two columns are source and target" if request.side is None else "column is the text"
        alone = request.side is None and len(_text_columns(columns)) < 2
        raise InputError(
            f"{request.name}: it is not clear which {what}. Choose with --columns SRC TGT, by name or number, from: "
            f"{listed}.{' If the other side is in another file, give both.' * alone}"
        )
    sides = ["source", "target"][request.side or 0 :]
    request.say(f"{request.name}: taking " + " and ".join(map("{} as the {}".format, seen, sides)) + ".")
    return _stated(seen, request)


def mean_the_same(first: str, second: str) -> bool:
    """Whether two labels translate each other, as `German` and `Deutsch` do, and so are no header."""

    def meaning(label: str) -> list[object]:
        return [ROLES.get(word, CODES.get(word, word)) for word in words_of(label)]

    return meaning(first) == meaning(second)
