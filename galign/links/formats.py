"""An alignment as text, in each `--format`. Every function takes the pair's 1-based line number."""

import json
import re

from galign.links.alignment import Alignment

_SURROGATE = re.compile("[\ud800-\udfff]")
_LINE_BREAK = re.compile("[\x85\u2028\u2029]")  # legal in JSON, but some readers end a line there
_SEPARATOR = re.compile("[ \t\r\n]")


def pharaoh(number: int, alignment: Alignment) -> str:
    return f"{alignment}\n"


def naacl(number: int, alignment: Alignment) -> str:
    """One link a line, counted from 1: `7 2 3 S 0.9812`."""
    links = zip(alignment.links, alignment.probabilities, strict=True)
    return "".join(f"{number} {i + 1} {j + 1} S {probability:.4f}\n" for (i, j), probability in links)


def jsonl(number: int, alignment: Alignment) -> str:
    """A byte that is not UTF-8 becomes one U+FFFD, since strict parsers refuse a lone surrogate."""
    record = vars(alignment) | {"probabilities": [round(p, 4) for p in alignment.probabilities]}
    text = _SURROGATE.sub("\ufffd", json.dumps(record, ensure_ascii=False, separators=(",", ":")))
    return _LINE_BREAK.sub(lambda match: f"\\u{ord(match[0]):04x}", text) + "\n"


def token_line(tokens: list[str]) -> str:
    """Token n stays token n, even if it holds a space."""
    return " ".join(_SEPARATOR.sub("\xa0", token) for token in tokens) + "\n"


FORMATS = {"pharaoh": pharaoh, "jsonl": jsonl, "naacl": naacl}
