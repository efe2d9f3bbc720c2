"""Whether the two sides have the same tags and placeholders, in any order."""

import re
from collections import Counter

from galign.corpus.inline import INLINE, SIGNS, tag_name

# C's placeholders, with their position or name if they have one, and their conversion.
_PRINTF = re.compile(r"%(?:(?P<position>[0-9]+)\$|(?P<name>\(\w+\)))?[^%]*?(?P<conversion>[A-Za-z@]|<\w+>)")
_SIGN = re.compile(f"[{re.escape(SIGNS.decode())}]")  # far quicker to look for than the markup
_IN_ANGLES = re.compile(r"<[^<>]+>")


def _marks(text: str) -> Counter[str]:
    """Tags count by name, and C's placeholders by conversion: `%2$-10s` as `%s`.

    One with a name or a position counts once, since a translation may repeat it.
    """
    marks, named, positions = Counter[str](), set(), {}
    for found in INLINE.finditer(text):
        mark = found[0]
        if found.lastgroup == "tag":
            marks[f"<{'/' * (mark[1] == '/')}{tag_name(mark).lower()}>"] += 1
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


def markup_differs(source: str, target: str) -> bool:
    if not _SIGN.search(source + target):
        return False
    own, other = _marks(source), _marks(target)
    if own == other:
        return False
    # A `<file>` with no end tag is a word in brackets, which may be translated.
    words = {mark for mark in own | other if mark[0] == "<" and mark[1] != "/" and f"</{mark[1:]}" not in own | other}
    if any(own[mark] != other[mark] for mark in own | other if mark not in words):
        return True
    return len(_IN_ANGLES.findall(source)) != len(_IN_ANGLES.findall(target))
