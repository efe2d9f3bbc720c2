"""One corpus as every kind of file, each written by a library or by the plainest code."""

import csv
import io
import json
import zipfile
from xml.sax.saxutils import escape

import polib
import pyarrow
import pyarrow.parquet


def sheet(rows, delimiter=",", quoting=csv.QUOTE_MINIMAL):
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    return text.getvalue().encode()


def numbered(pairs):
    return [("id", "English", "score", "German"), *((f"u-{n}", e, n / 7, f) for n, (e, f) in enumerate(pairs))]


def records(pairs):
    return [{"id": n, "translation": {"en": e, "de": f}} for n, (e, f) in enumerate(pairs)]


def jsonl(rows):
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def parquet(rows):
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), data := io.BytesIO(), row_group_size=5)
    return data.getvalue()


def tmx(pairs):
    unit = '<tu tuid="u{}"><tuv xml:lang="en"><seg>{}</seg></tuv><tuv xml:lang="de"><seg>{}</seg></tuv></tu>'
    units = "".join(unit.format(n, *map(escape, pair)) for n, pair in enumerate(pairs))
    return f'<?xml version="1.0"?><tmx version="1.4"><header srclang="en"/><body>{units}</body></tmx>'.encode()


def xliff(pairs, version=1):
    unit = "<source>{}</source><target>{}</target>"
    unit = (
        f'<trans-unit id="u{{}}">{unit}</trans-unit>'
        if version == 1
        else f'<unit id="u{{}}"><segment>{unit}</segment></unit>'
    )
    units = "\n".join(unit.format(n, *map(escape, pair)) for n, pair in enumerate(pairs))
    if version == 1:
        return f'<xliff><file source-language="en" target-language="de"><body>{units}</body></file></xliff>'.encode()
    return f'<xliff version="2.0" srcLang="en" trgLang="de"><file id="f">{units}</file></xliff>'.encode()


def po(pairs):
    def string(text):
        return f'"{polib.escape(text)}"'

    entries = (
        f'#: a.c:{n}\nmsgctxt "u{n}"\nmsgid ""\n{string(e)}\nmsgstr {string(f)}\n' for n, (e, f) in enumerate(pairs)
    )
    return "\n".join(['msgid ""\nmsgstr "Language: de\\n"\n', *entries]).encode()


def lines(texts):
    return "".join(f"{text}\n" for text in texts).encode()


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def opus(pairs):
    source, target = map(lines, zip(*pairs, strict=True))
    return zipped({"README": "x", "Books.en-de.de": target, "Books.en-de.en": source, "Books.en-de.xml": "<x/>"})


FORMS = {
    "csv": lambda pairs: sheet(numbered(pairs)),
    "semicolons": lambda pairs: sheet([("Export of March", "", "", ""), (), *numbered(pairs)], ";"),
    "all quoted": lambda pairs: sheet([("source", "target"), *pairs], quoting=csv.QUOTE_ALL),
    "tsv": lambda pairs: sheet(numbered(pairs), "\t"),
    "jsonl": lambda pairs: jsonl(records(pairs)),
    "json": lambda pairs: json.dumps(records(pairs), indent=1, ensure_ascii=False).encode(),
    "parquet": lambda pairs: parquet(records(pairs)),
    "tmx": tmx,
    "xliff 1.2": xliff,
    "xliff 2": lambda pairs: xliff(pairs, 2),
    "po": po,
    "zip of two": opus,
    "zip of one": lambda pairs: zipped({"data/train.parquet": parquet(records(pairs)), "__MACOSX/._train": "x"}),
}
