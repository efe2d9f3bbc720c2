"""Whether the two sides have the same tags and placeholders, in any order."""

import html
import re
from collections import Counter

from galign.corpus.inline import INLINE, SIGNS, tag_name

# C's placeholders, with their position or name if they have one, and their conversion.
_PRINTF = re.compile(r"%(?:(?P<position>[0-9]+)\$|(?P<name>\(\w+\)))?[^%]*?(?P<conversion>[A-Za-z@]|<\w+>)")
_SIGN = re.compile(f"[{re.escape(SIGNS.decode())}]")  # far quicker to look for than the markup
_IN_ANGLES = re.compile(r"<[^<>]+>")
_XLIFF_ID = re.compile(r"""<(?:[gx]|[be]x|[be]pt|p[ch]|[se]c|it)\s(?:[^<>]*?\s)?id\s*=\s*\\?["']?([^\s"'\\/>]+)""")
_ESCAPED = re.compile(r"&(?:lt|gt|quot|#0*(?:34|6[02])|#x0*(?:22|3[ce]));", re.IGNORECASE)
_SIGN_FIRST = re.compile(r"%[1-9]")  # Qt's placeholder, or a Turkish percentage


def _marks(text: str) -> Counter[str]:
    """Tags count by name, and C's placeholders by conversion: `%2$-10s` as `%s`.

    One with a name or a position counts once, since a translation may repeat it. The id of one of XLIFF's elements
    counts too, as does an end tag that ends nothing.
    """
    marks, named, positions = Counter[str](), set(), {}
    for found in INLINE.finditer(text):
        mark = found[0]
        if found.lastgroup == "tag":
            name, is_end = tag_name(mark).lower(), mark[1] == "/"
            if is_end and marks[f"</{name}>"] - marks[f"stray {name}"] >= marks[f"<{name}>"]:
                marks[f"stray {name}"] += 1
            marks[f"<{'/' * is_end}{name}>"] += 1
            marks.update(f"id {each}" for each in _XLIFF_ID.findall(mark))
        elif found.lastgroup != "placeholder" or mark == "%%":
            continue
        elif (parts := _PRINTF.fullmatch(mark)) and parts["position"]:
            positions[parts["position"]] = f"%{parts['conversion']}"
        elif parts and not parts["name"]:
            marks[f"%{parts['conversion']}"] += 1
        elif mark == "{}":
            marks[mark] += 1
        else:
            named.add("".join(mark.split()))
    if positions.keys() != {str(k + 1) for k in range(len(positions))}:  # an argument is passed over
        named.update(f"%{position}$" for position in positions)
    marks.update([*named, *positions.values()])
    return marks


def _is_a_percentage(mark: str, text: str, translation: str) -> bool:
    """`%5` is one if the translation has a plain 5 in its place."""
    if not _SIGN_FIRST.fullmatch(mark):
        return False
    plain = re.compile(rf"(?<![%0-9]){mark[1]}(?![0-9])")
    return len(plain.findall(translation)) > len(plain.findall(text))


def _marks_differ(source: str, target: str) -> bool:
    own, other = _marks(source), _marks(target)
    if own == other:
        return False
    own -= Counter(mark for mark in own - other if _is_a_percentage(mark, source, target))
    other -= Counter(mark for mark in other - own if _is_a_percentage(mark, target, source))
    # A `<file>` with no end tag is a word in brackets, which may be translated.
    words = {mark for mark in own | other if mark[0] == "<" and mark[1] != "/" and f"</{mark[1:]}" not in own | other}
    if any(own[mark] != other[mark] for mark in own | other if mark not in words):
        return True
    return len(_IN_ANGLES.findall(source)) != len(_IN_ANGLES.findall(target))


def markup_differs(source: str, target: str) -> bool:
    if not _SIGN.search(source + target):
        return False
    if _marks_differ(source, target):
        return True
    unescaped = [_ESCAPED.sub(lambda found: html.unescape(found[0].lower()), text) for text in (source, target)]
    return unescaped != [source, target] and _marks_differ(*unescaped)
