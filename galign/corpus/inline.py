"""What stands in raw text but is not its words: tags, character references, placeholders and web addresses."""

import functools
import html.entities
import re

_FAR = 2000  # characters; it bounds the search for the end of what has begun
_NAME = r"(?:[A-Za-z][-A-Za-z0-9_:.]*+|[0-9]{1,2})"
_ANY_NAME = r"(?:[A-Za-z]|[^\x00-\x7f])(?:[-A-Za-z0-9_:.]|[^\x00-\x7f])*+"
_VALUE = rf"""(?:\\?"[^"\n]{{0,{_FAR}}}+"|\\?'[^'\n]{{0,{_FAR}}}+'|(?:[^\s"'<>/]|/(?!>))++)"""
_ATTRIBUTES = rf"(?:[ \t]++[-@:#*(\[]*+[A-Za-z_][-A-Za-z0-9_:.)\]]*+(?:[ \t]*+=[ \t]*+{_VALUE})?+)*+[ \t]*+"
_FLAGS = "checked|contenteditable|controls|disabled|download|hidden|nowrap|open|readonly|required|selected"
_TAG = "|".join(
    [
        rf"<{_NAME}(?:(?=[^<>=\n]*+=){_ATTRIBUTES}|(?:[ \t]++(?:{_FLAGS}))*+[ \t]*+)/?>",
        # `<your name>` and `<Größe>` are text, unless they are closed.
        rf"<(?P<name>{_ANY_NAME}){_ATTRIBUTES}(?:/>|>(?=[^\n]{{0,{_FAR}}}?</(?P=name)>))",
        rf"</(?:{_ANY_NAME}|{_NAME})[ \t]*+>|<!--[^\n]{{0,{_FAR}}}?-->|<\?[^<\n]*?\?>",
    ]
)
_REFERENCE = r"&(?:[A-Za-z][A-Za-z0-9]{1,31}|#[0-9]{1,7}|#[xX][0-9A-Fa-f]{1,6});"
_SIZE = r"(?:[0-9]++|\*(?:[0-9]++\$)?)"
_KEY = r"[A-Za-z0-9_][-A-Za-z0-9_.\[\]]*+"
_PLACEHOLDER = "|".join(
    [
        r"%[A-Za-z_][A-Za-z0-9_]{2,}+%(?![A-Za-z])",
        # C and Python. In 50%ig, the sign belongs to the number.
        rf"(?<![0-9])%(?:[0-9]++\$|\(\w++\))?+[-+#0']*+{_SIZE}?+(?:\.{_SIZE})?+(?:(?:hh?|ll?|[jztL])(?=[A-Za-z]))?"
        r"(?:[A-Za-z@]|<PRI\w++>)",
        r"%%",
        r"(?<![0-9])%L?[1-9](?![.,]?[0-9])",  # Qt
        rf"\{{\{{[ \t]*+[-#/&]?[ \t]*+{_KEY}(?:[ \t]*+[|,][^{{}}\n]{{0,60}}+)?[ \t]*+\}}\}}",
        rf"[$%#]?\{{(?:\$?{_KEY})?+"
        r"(?:(?:![rsa])?:[^\s{}]{1,24}+|![rsa]|, ?(?:number|date|time|-?[0-9]++)[^{}\n]{0,24}+)?\}",
        r"(?<![A-Za-z0-9$])\$[A-Z_][A-Z0-9_]++(?![a-z])\$?",
    ]
)
_IN_ADDRESS = rf"(?:[-A-Za-z0-9._~:/?#@!$*+,;=%]|&(?=amp;)|(?!{_REFERENCE})&)"
_BRACKETED = rf"\({_IN_ADDRESS}*+\)"
_SCHEME = r"(?<![A-Za-z0-9])(?:[a-z]{2,8}+://|www\.)"
_ADDRESS = rf"{_SCHEME}(?:{_IN_ADDRESS}|{_BRACKETED})*(?:[A-Za-z0-9/=_~#]|{_BRACKETED})"
_MARKUP = rf"(?P<tag>{_TAG})|(?P<reference>{_REFERENCE})"
_ALL = rf"{_MARKUP}|(?P<placeholder>{_PLACEHOLDER})|(?P<address>{_ADDRESS})"
_BREAKING = (
    r"(?i)(\w+:)?(br|hr|tab|p|div|li|[uod]l|d[dt]|t[dhr]|table|h[1-6]|pre|blockquote|option|line-break|entry|row|title"
    r"|note)"
)

# `lastgroup` gives a match's kind. None crosses a line's end, and the first two patterns find the same.
INLINE: re.Pattern[str]
INLINE_BYTES: re.Pattern[bytes]
MARKUP: re.Pattern[str]
SIGNS = b"<&%{$/"  # each match holds one of these, or `www.`


@functools.cache
def __getattr__(name: str) -> re.Pattern[str] | re.Pattern[bytes]:
    """Each of the three patterns is compiled when it is first asked for, since tokenised text needs none."""
    if name == "INLINE_BYTES":
        return re.compile(_ALL.encode())
    if name in ("INLINE", "MARKUP"):
        return re.compile(_ALL if name == "INLINE" else _MARKUP, re.ASCII)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def tag_name(tag: str) -> str:
    """tag_name('<a href="x">') == tag_name("</a>") == "a" """
    found = re.match(r"</?([^\s/>]*)", tag)
    return found[1] if found else ""


def parts_words(tag: str) -> bool:
    """`one<br>two` is two words, while `<b>un</b>done` is one."""
    return re.fullmatch(_BREAKING, tag_name(tag)) is not None


def referred(reference: str) -> str | None:
    """The character that `&amp;` or `&#38;` stands for. None for an unknown name, as in `R&D;`."""
    if reference[1] != "#":
        return html.entities.html5.get(reference[1:])
    return html.unescape(reference) or " "
