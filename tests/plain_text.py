"""The text kernels' plain twins: one line or one word at a time, in ordinary Python."""

import itertools
import json
import math
import re
import unicodedata

import regex

from galign import files
from galign.corpus.pieces import MARKS
from galign.corpus.spelling import NUMBER, PUNCTUATION, SHAPES
from galign.corpus.subwords import words
from galign.corpus.token_blocks import Tokens

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ーｰ\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
# Surrogates (Cs) stand for bytes that are not UTF-8, which are most often accented letters.
_LETTER = rf"[[\p{{L}}\p{{N}}\p{{Cs}}_]--[{_UNSPACED}]]"
_RUN = rf"{_LETTER}[{_LETTER}\p{{M}}]*"
_KINDS = [
    rf"{_RUN}(?:(?:(?<=\d)[.,:](?=\d)|[\xad\u200c\u200d\u2060]+\p{{M}}*){_RUN})*",  # a word, or 1,000.5
    r"\d+",  # digits of the scripts without spaces
    r"\p{Katakana}[\p{Katakana}\p{M}ーｰﾞﾟ]*",  # usually one loan word
    r"[เ-ไເ-ໄ]?[[\p{Thai}\p{Lao}]&&\p{L}][\p{M}ะาำະາຳ]*",  # a consonant and the vowels around it
    r"[\p{Khmer}\p{Myanmar}](?:[\u17d2\u1039]\p{L}|\p{M})*",  # a stack of consonants
    r"\.{2,}|\p{Regional_Indicator}{2}",
    r"[^\s\p{Cc}\p{Cf}](?:\u200d\p{Extended_Pictographic}|[\p{Grapheme_Extend}\p{M}\p{Emoji_Modifier}])*",
]
_TOKEN = regex.compile("|".join(_KINDS), regex.VERSION1)
_BYTE = re.compile(r"<0x([0-9A-F]{2})>")


def raw_tokens(line):
    found = list(_TOKEN.finditer(line))
    return Tokens([match[0] for match in found], [match.span() for match in found])


def _surface(piece, scheme):
    """What the piece adds to the line, with the spaces that it implies."""
    if scheme == "bpe":
        return files.encode(piece.removesuffix("@@") if piece.endswith("@@") and piece != "@@" else piece + " ")
    if scheme == "wordpiece":
        return files.encode(piece.removeprefix("##") if piece.startswith("##") and piece != "##" else " " + piece)
    if byte := _BYTE.fullmatch(piece):
        return bytes.fromhex(byte[1]).replace(b"\n", b" ")
    return files.encode(piece.replace("▁", " "))


def joined(line, scheme, split=words):
    if MARKS[scheme] not in line:  # so one side may be plain words
        return split(line)
    data = bytearray()
    origin = []  # of each byte
    lone = None
    for piece, (start, end) in zip(*words(line), strict=True):
        surface = _surface(piece, scheme)
        start = start if lone is None else lone
        lone = None if surface.strip(b" ") else start  # a lone `▁` belongs to the next piece
        data += surface
        origin += [(start, end)] * len(surface)
    text = files.decode(bytes(data))
    at = range(len(text) + 1) if text.isascii() else [0, *itertools.accumulate(len(files.encode(c)) for c in text)]
    texts, spans = split(text)
    return Tokens(texts, [(origin[at[start]][0], origin[at[end] - 1][1]) for start, end in spans])


def shape(word):
    if not word.isalpha():
        if not any(map(str.isalnum, word)):
            return PUNCTUATION
        if any(map(str.isdigit, word)):
            return NUMBER
    return min(NUMBER + 1 + len(word) // 2, SHAPES - 1)


def stems(word):
    plain = "".join(part for part in unicodedata.normalize("NFD", word) if not unicodedata.combining(part))
    return [word[0] if word >= "\u2e80" else plain[:3], plain[:5]]


def naacl(number, alignment):
    links = zip(alignment.links, alignment.probabilities, strict=True)
    return "".join(f"{number} {i + 1} {j + 1} S {probability:.4f}\n" for (i, j), probability in links)


def jsonl(number, alignment):
    record = vars(alignment) | {"probabilities": [round(p, 4) for p in alignment.probabilities]}
    record = {name: value for name, value in record.items() if value is not None}
    text = re.sub("[\ud800-\udfff]", "\ufffd", json.dumps(record, ensure_ascii=False, separators=(",", ":")))
    return re.sub("[\x85\u2028\u2029]", lambda match: f"\\u{ord(match[0]):04x}", text) + "\n"


def token_line(tokens):
    return " ".join(re.sub("[ \t\r\n]", "\xa0", token) for token in tokens) + "\n"


def a3(number, alignment, reverse=False):
    given, generated = (alignment.target, alignment.source) if reverse else (alignment.source, alignment.target)
    given, generated = (
        [re.sub("[\v\f]", "\xa0", token) for token in side[:399]] or ["<empty>"] for side in (given, generated)
    )
    links = [each for each in zip(alignment.links, alignment.probabilities, strict=True) if max(each[0]) < 399]
    best = [(-1.0, -1)] * len(generated)
    for link, probability in links:
        i, j = link[::-1] if reverse else link
        if probability > best[j][0]:
            best[j] = probability, i
    positions = [""] * (len(given) + 1)
    for j, (_, i) in enumerate(best, 1):
        positions[i + 1] += f"{j} "
    words = token_line(["NULL", *given])[:-1].split(" ")
    score = math.prod(probability for probability, i in best if i >= 0) if links else 0
    return (
        f"# Sentence pair ({number}) source length {len(given)} target length {len(generated)} "
        f"alignment score : {score:g}\n{token_line([*generated, ''])}"
        + "".join(f"{word} ({{ {listed}}}) " for word, listed in zip(words, positions, strict=True))
        + "\n"
    )
