"""Word alignment: `fit` a model to sentence pairs, `align` with it, `save` it and `load` it again."""

import importlib
from typing import TYPE_CHECKING, Any

from galign.errors import GalignError, GalignWarning

if TYPE_CHECKING:
    from galign.api import Model, fit, load, merge, pretrained
    from galign.checking import check
    from galign.corpus.bitext import read
    from galign.diagnostics.measures import stats
    from galign.lexicons.build import lexicon
    from galign.links.alignment import Alignment, GoldAlignment
    from galign.links.combine import combine
    from galign.links.evaluate import Score, evaluate
    from galign.links.objects import read_gold, read_links, symmetrize, write_links
    from galign.links.showing import Drawing, show
    from galign.morphs.segmenter import Segmenter, load_segmenter
    from galign.morphs.training import train_segmenter
    from galign.phrasing.build import phrases
    from galign.projection.annotations import ProjectedSpan, Projection
    from galign.projection.running import ProjectionCounts
    from galign.sentences.align import align_sentences
    from galign.sentences.paragraphs import split_sentences
    from galign.terminology.build import terms
    from galign.terminology.formats import Term, write_terms

__version__ = "0.1.0"
__all__ = [
    "Alignment",
    "Drawing",
    "GalignError",
    "GalignWarning",
    "GoldAlignment",
    "Model",
    "ProjectedSpan",
    "Projection",
    "ProjectionCounts",
    "Score",
    "Segmenter",
    "Term",
    "align_sentences",
    "check",
    "combine",
    "evaluate",
    "fit",
    "lexicon",
    "load",
    "load_segmenter",
    "merge",
    "phrases",
    "pretrained",
    "read",
    "read_gold",
    "read_links",
    "show",
    "split_sentences",
    "stats",
    "symmetrize",
    "terms",
    "train_segmenter",
    "write_links",
    "write_terms",
]

_HOMES = {
    "Alignment": "links.alignment",
    "Drawing": "links.showing",
    "GoldAlignment": "links.alignment",
    "Model": "api",
    "ProjectedSpan": "projection.annotations",
    "Projection": "projection.annotations",
    "ProjectionCounts": "projection.running",
    "Score": "links.evaluate",
    "Segmenter": "morphs.segmenter",
    "Term": "terminology.formats",
    "align_sentences": "sentences.align",
    "check": "checking",
    "combine": "links.combine",
    "evaluate": "links.evaluate",
    "fit": "api",
    "lexicon": "lexicons.build",
    "load": "api",
    "load_segmenter": "morphs.segmenter",
    "merge": "api",
    "phrases": "phrasing.build",
    "pretrained": "api",
    "read": "corpus.bitext",
    "read_gold": "links.objects",
    "read_links": "links.objects",
    "show": "links.showing",
    "split_sentences": "sentences.paragraphs",
    "stats": "diagnostics.measures",
    "symmetrize": "links.objects",
    "terms": "terminology.build",
    "train_segmenter": "morphs.training",
    "write_links": "links.objects",
    "write_terms": "terminology.formats",
}
_MODULES = ("compat", "nmt")


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that `galign --help` loads no numerical library."""
    if name in _MODULES:
        return importlib.import_module(f"galign.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'galign' has no attribute {name!r}")
    return getattr(importlib.import_module(f"galign.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
