"""Words as Moses's tables spell them."""

from galign.errors import counted, warn
from galign.links.pharaoh import quoted

# Moses reads bars as separators of fields and factors, and brackets as non-terminals. Its tokeniser writes these.
_ESCAPES = str.maketrans({"|": "&#124;", "[": "&#91;", "]": "&#93;"})


def escaped_for_moses(words: list[str], name: str) -> list[str]:
    """Warns if any word changes. `name` is that of their text."""
    escaped = [word.translate(_ESCAPES) for word in words]
    if changed := [word for word, safe in zip(words, escaped, strict=True) if word != safe]:
        warn(
            f"{name}: Moses reserves |, [ and ], so they are written as &#124;, &#91; and &#93; in "
            f"{counted(len(changed), 'word')}, such as {quoted(changed[0])}. Escape the text to be translated likewise."
        )
    return escaped
