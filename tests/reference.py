"""Builds docs/api.md from the docstrings: `make reference`."""

import functools
import importlib
import inspect
import re
import textwrap
from pathlib import Path

import griffe

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "api.md"
# Each public name of `galign` stands in one group.
GROUPS = {
    "Models": "fit load pretrained merge Model read Alignment",
    "Results of a model": "Projection ProjectedSpan ProjectionCounts terms write_terms Term "
    "Verdict FilterSummary lexicon write_lexicon LexiconEntry",
    "Links": "read_links write_links read_gold GoldAlignment evaluate Score symmetrize combine show Drawing",
    "Checks, statistics and phrase tables": "check CheckReport Fault stats format_stats plot_stats Stats SideStats "
    "phrases PhraseCounts",
    "Translation": "translator translate load_translator Translator Translation Tuning Trial evaluate_translations "
    "Metric train_language_model load_language_model LanguageModel",
    "Sentences and morphs": "align_sentences split_sentences write_beads Bead evaluate_beads Measures "
    "train_segmenter load_segmenter Segmenter",
    "Progress and errors": "Progress GalignError InputError OutputError ModelError OptionError GalignWarning",
}
MODULES = ["galign.nmt", "galign.doctor"]
OPAQUE = {"Bitext": "what `read` gives"}  # classes that callers only pass on
MADE_BY_CALLERS = {"AlignmentCollator", "Side"}


@functools.cache
def package():
    return griffe.load("galign", search_paths=[ROOT], docstring_parser="google", allow_inspection=False)


def sections():
    """Each one's title, its module if it has its own, and its objects by their public paths."""
    for title, names in GROUPS.items():
        yield title, None, {f"galign.{name}": package()[name].final_target for name in names.split()}
    for path in MODULES:
        module = package()[path.removeprefix("galign.")]
        found = {name: module[name] for name in importlib.import_module(path).__all__}
        yield path, module, {f"{path}.{name}": getattr(each, "final_target", each) for name, each in found.items()}


def members(kind):
    """A class's methods and properties."""
    own = (each for name, each in kind.members.items() if not name.startswith("_"))
    return [each for each in own if each.is_function or "property" in each.labels]


def parameters(each):
    has_any = each.is_function or each.name in MADE_BY_CALLERS
    return [one for one in each.parameters if one.name not in ("self", "cls")] if has_any else []


def described(each, *kinds):
    """The docstring's entries in such sections, by name."""
    parsed = each.docstring.parse("google", warnings=False) if each.docstring else []
    return {entry.name: entry.description for part in parsed if part.kind.value in kinds for entry in part.value}


class Types:
    """Spells annotations, and remembers galign's classes and aliases that they name."""

    def __init__(self):
        self.classes, self.aliases = set(), {}

    def _name(self, name):
        path = name.canonical_path
        if not path.startswith("galign.") or (found := package()[path.removeprefix("galign.")]).is_module:
            return name.name
        found = getattr(found, "final_target", found)
        if found.is_class:
            self.classes |= set() if found.name in OPAQUE else {found.path}
            return found.name
        if (meaning := self.spelt(found.value)).startswith("Literal["):
            return meaning
        assert self.aliases.setdefault(found.name, meaning) == meaning, f"two types are called {found.name}"
        return found.name

    def spelt(self, annotation):
        parts = annotation.iterate(flat=True) if isinstance(annotation, griffe.Expr) else [annotation]
        text = "".join(self._name(part) if isinstance(part, griffe.ExprName) else part for part in parts)
        return re.sub(r"\b(files|os)\.", "", text)

    def shown(self, annotation):
        text, found = self.spelt(annotation), 1
        while found:
            text, found = re.subn(r"Literal\[([^][]*)\]", lambda choices: choices[1].replace(",", " |"), text)
        return f"`{text}`"


def _wrapped(text, indent=""):
    return textwrap.fill(" ".join(text.split()), 120, subsequent_indent=indent, break_on_hyphens=False)


def _signature(path, each, types):
    live = inspect.signature(functools.reduce(getattr, path.split(".")[1:], importlib.import_module("galign")))
    bare = [one.replace(annotation=one.empty) for name, one in live.parameters.items() if name != "self"]
    returns = f" -> {types.spelt(each.returns)}" if each.is_function else ""
    return "```text\n" + _wrapped(f"{path}{inspect.Signature(bare)}{returns}", "    ") + "\n```"


def _prose(each):
    for part in each.docstring.parse("google", warnings=False):
        if part.kind.value == "text":
            for text in part.value.split("\n\n"):
                yield f"```text\n{text}\n```" if text.startswith(">>>") else _wrapped(text)
        elif part.kind.value == "returns":
            yield _wrapped("Returns: " + " ".join(entry.description for entry in part.value))


def _items(texts, annotations, types):
    lines = (f"- **{name}** ({types.shown(annotations[name])}): {text}" for name, text in texts.items())
    return "\n".join(_wrapped(line, "  ") for line in lines)


def _entry(path, each, types, level):
    yield f"{'#' * level} {path.split('.', path.count('.') + 3 - level)[-1]}"
    if each.is_function or parameters(each):
        yield _signature(path, each, types)
    if each.is_class and (bases := [types.spelt(base) for base in each.bases if str(base) != "NamedTuple"]):
        yield f"A kind of `{'` and `'.join(bases)}`."
    yield from _prose(each)
    annotations, own = {one.name: one.annotation for one in parameters(each)}, described(each, "parameters")
    for annotation in annotations.values():
        types.spelt(annotation)
    yield _items(own, annotations, types)
    if each.is_class:
        attributes = described(each, "attributes")
        yield _items(attributes, {name: each[name].annotation for name in attributes}, types)
        for member in members(each):
            yield from _entry(f"{path}.{member.name}", member, types, level + 1)


def page(types):
    body, annotations = [], {}
    for title, module, objects in sections():
        body += [f"## {title}", *(_prose(module) if module else ())]
        for path, each in objects.items():
            body += _entry(path, each, types, 3)
            for taker in [each, *(members(each) if each.is_class else ())]:
                own = described(taker, "parameters")
                annotations = {
                    one.name: one.annotation for one in parameters(taker) if one.name not in own
                } | annotations
    opaque = (f"- **{name}**: {meaning}" for name, meaning in OPAQUE.items())
    aliases = (f"- **{name}**: `{meaning}`" for name, meaning in sorted(types.aliases.items()))
    parts = [
        "# Python reference",
        "<!-- Built from the docstrings by `make reference`. -->",
        *_prose(package()),
        _wrapped(
            "[usage.md](usage.md#python) is the introduction, and [migrating.md](migrating.md) has `galign.compat`. "
            "A class's members that are not listed here are for galign's own use."
        ),
        "## Shared keywords",
        "These mean the same wherever they are not described again.",
        _items(described(package(), "parameters"), annotations, types),
        *body,
        "## Types",
        "\n".join(_wrapped(line, "  ") for line in [*opaque, *aliases]),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(Types()), "utf-8")
