"""Language codes, and the languages that columns and files are named after."""

import re
from collections.abc import Iterable

from galign.errors import OptionError

Languages = tuple[str, str]
UNKNOWN = "x-source", "x-target"  # for a format that must name two

# A language's ISO 639-1 code, and then its other usual names.
_NAMES = """
af afr afrikaans, am amh amharic, ar ara arb arabic, az aze azerbaijani, be bel belarusian, bg bul bulgarian,
bn ben bengali bangla, bo bod tibetan, ca cat catalan, cs ces cze cz czech, cy cym welsh, da dan danish,
de deu ger german deutsch allemand alemán, el ell gre greek,
en eng english englisch anglais inglés английский 英语 英語 英文, eo epo esperanto,
es spa spanish español spanisch espagnol, et est estonian, eu eus basque, fa fas pes persian farsi,
fi fin finnish, fr fra fre french français französisch francés, ga gle irish, gl glg galician,
gu guj gujarati, ha hau hausa, he heb hebrew, hi hin hindi, hr hrv croatian, hu hun hungarian,
hy hye armenian, id ind indonesian, ig ibo igbo, is isl icelandic, it ita italian italiano,
ja jpn jp japanese 日本語, ka kat georgian, kk kaz kazakh, km khm khmer, kn kan kannada, ko kor korean 한국어,
la lat latin, lo lao, lt lit lithuanian, lv lav latvian, mk mkd macedonian, ml mal malayalam,
mn mon mongolian, mr mar marathi, ms msa malay, mt mlt maltese, my mya burmese, nb nob no nor norwegian,
ne nep nepali, nl nld dut dutch nederlands, pa pan punjabi, pl pol polish polski, ps pus pashto,
pt por portuguese português, ro ron romanian, ru rus russian русский, si sin sinhala, sk slk slovak,
sl slv slovene slovenian, so som somali, sq sqi albanian, sr srp serbian, sv swe swedish svenska,
sw swa swh swahili, ta tam tamil, te tel telugu, th tha thai, tl tgl tagalog filipino, tr tur turkish türkçe,
uk ukr ukrainian, ur urd urdu, uz uzb uzbek, vi vie vietnamese, xh xho xhosa, yo yor yoruba,
zh zho cmn chinese 中文 汉语, zu zul zulu
"""
CODES = {name: names[0] for names in map(str.split, _NAMES.split(",")) for name in names}


def as_tag(language: str) -> str:
    """as_tag("eng_GB") == "en-gb"."""
    first, *rest = language.strip().lower().replace("_", "-").split("-")
    return "-".join([CODES.get(first, first) if len(first) > 2 else first, *rest])


def check_languages(languages: Languages) -> None:
    two = isinstance(languages, tuple | list) and len(languages) == 2
    if not (two and all(isinstance(tag, str) and tag for tag in languages)) or len(set(map(as_tag, languages))) < 2:
        raise OptionError(f"The languages are {languages!r:.60}. Give two different codes, such as de and fr.")


def among(language: str, tags: Iterable[str], any_region: bool = False) -> str | None:
    """The same tag, or else a wider or narrower one, as en is to en-gb. With `any_region`, en-us may be en-gb too."""
    alike = [
        tag
        for tag in tags
        if f"{tag}-".startswith(f"{language}-")
        or language.startswith(f"{tag}-")
        or (any_region and tag.split("-")[0] == language.split("-")[0])
    ]
    return language if language in alike else next(iter(alike), None)


def words_of(name: str) -> list[str]:
    """words_of("sourceText_en-GB2") == ["source", "text", "en", "gb", "2"]."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())


def is_named(name: str, language: str) -> bool:
    """Whether a column's name, such as `translation.en`, `text_en_GB` or `English`, has this language in it."""
    wanted, found = (" ".join(CODES.get(word, word) for word in words_of(each)) for each in (language, name))
    return f" {wanted} " in f" {found} "
