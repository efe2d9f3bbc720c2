"""Links that bring the tokens which they index: lines of jsonl, and `Alignment`s."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from galign import files
from galign.corpus.folding import bare_letters
from galign.corpus.splitting import Splitting
from galign.links.alignment import Alignment
from galign.links.given import LinkLine, Links, as_link_file

_STAND_IN = re.compile(r"<unk>|\[UNK\]|<0x[0-9A-F]{2}>|Ġ")  # pieces that do not spell their text
_WITHOUT_MARKUP = Splitting(tokenize=True, markup=True)


def spells(tokens: Sequence[str], sentence: str) -> bool:
    """Whether these may be the sentence's tokens, apart from case, accents, punctuation and markup."""
    text = " ".join(tokens)
    if text == sentence or _STAND_IN.search(f"{text} {sentence}") or bare_letters(text) == bare_letters(sentence):
        return True
    has_markup = "<" in sentence or "&" in sentence
    return has_markup and bare_letters(text) == bare_letters(_WITHOUT_MARKUP.spaced([sentence])[0])


def _as_record(line: LinkLine) -> LinkLine:
    if not isinstance(line, Alignment):
        return line
    fields = {"links": line.links}
    if line.source or line.target:
        fields = vars(line).copy()
    elif any(probability != 1 for probability in line.probabilities):  # `read_links` gives 1 where a file has none
        fields = {name: vars(line)[name] for name in ("links", "probabilities")}
    if not len(line.probabilities) and len(line.links):
        fields.pop("probabilities", None)
    return json.dumps(fields, default=lambda value: np.asarray(value).tolist())


def with_own_tokens(links: Links, name: str = "links") -> files.Input:
    """As `as_link_file`, but an `Alignment` becomes a line of jsonl, and so keeps its tokens and probabilities."""
    has_lines = isinstance(links, Iterable) and not isinstance(links, str | bytes | Mapping)
    return as_link_file(map(_as_record, links) if has_lines else links, name)  # type: ignore[arg-type]
