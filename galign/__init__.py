"""Word alignment: `fit` a model to sentence pairs, `align` with it, `save` it and `load` it again.

A keyword is the command line's option of that name, with `_` for `-`. Positions count from 0, and lines from 1. Faults
in files or options raise a `GalignError`, doubts are a `GalignWarning`, and notices go to the logger `galign`.

Args:
    pairs: The corpus: (source, target) pairs with a string or a list of tokens on each side, or what `read` gives.
    links: A link file, or the links of each line: `Alignment`s, lists of (i, j), or strings such as "0-0 1-2".
    output: The file to write, compressed if its name says so. It appears whole or not at all. `-` is standard output.
    path: A file's name.
    tokenize: The text is raw, and galign splits it into tokens. The model remembers this.
    join: The text is in pieces of this scheme: align words, and index pieces. The model remembers this.
    word_links: The text is in pieces of this scheme: align pieces, and index words.
    source_spm: Links index this SentencePiece model's pieces of the source. Where the type is `Tokenizer`, it may also
        be the model's processor or a Hugging Face fast tokenizer.
    target_spm: The same for the target.
    symmetrize: `posterior` keeps the likely links. The others merge the best links of the two directions.
    threshold: Keep links whose probability passes this. By default the model decides.
    max_length: Skip pairs with more tokens on a side.
    strict: Raise at an empty or over-long pair, instead of skipping it.
    seed: The same seed gives the same result.
    checkpoint: A folder for progress, so that the same call goes on where it was killed.
    distributed: Share the work among the processes that `torchrun` started.
    max_phrase_length: The most tokens on each side of a phrase pair.
    sort_memory: Megabytes for sorting phrase pairs. The rest waits on disk.
    beam: The hypotheses that go on from each stack of a translator's search. For this and the next two, None is the
        translator's own.
    distortion_limit: The longest jump in the source, in tokens.
    table_limit: The translations of a phrase that are tried, from each table.
    runs: How often to tune, each time with other random numbers.
    rounds: The most times that a run finds new weights and translates with them.
    restarts: The random starting points in each round, beside the present weights.
    n_best: The translations of each sentence that each round adds.
    work_dir: The folder for temporary files. By default it is the system's.
    device: `auto`, `cpu`, `cuda` or `cuda:N`. `auto` takes a GPU for a large job.
    backend: Which kernels run. `auto` is `numba` on the CPU and `triton` on a GPU.
    threads: CPU threads, by default all. They do not change the result.
    progress: Is told how the work goes on.
"""

import importlib
from typing import TYPE_CHECKING, Any

from galign.errors import GalignError, GalignWarning, InputError, ModelError, OptionError, OutputError

if TYPE_CHECKING:
    from galign.api import Model, fit, load, merge, pretrained
    from galign.checking import CheckReport, check
    from galign.corpus.bitext import read
    from galign.diagnostics.measures import SideStats, Stats, stats
    from galign.diagnostics.plot import plot_stats
    from galign.diagnostics.report import format_stats
    from galign.filtering.reasons import FilterSummary, Verdict
    from galign.lexicons.build import lexicon
    from galign.lexicons.formats import LexiconEntry, write_lexicon
    from galign.links.alignment import Alignment, GoldAlignment
    from galign.links.combine import combine
    from galign.links.evaluate import Score, evaluate
    from galign.links.faults import Fault
    from galign.links.objects import read_gold, read_links, symmetrize, write_links
    from galign.links.showing import Drawing, show
    from galign.morphs.segmenter import Segmenter, load_segmenter
    from galign.morphs.training import train_segmenter
    from galign.ngrams.model import LanguageModel, load_language_model, train_language_model
    from galign.phrasing.build import PhraseCounts, phrases
    from galign.progress import Progress
    from galign.projection.annotations import ProjectedSpan, Projection
    from galign.projection.running import ProjectionCounts
    from galign.sentences.align import align_sentences
    from galign.sentences.beads import Bead
    from galign.sentences.evaluate import Measures, evaluate_beads
    from galign.sentences.formats import write_beads
    from galign.sentences.paragraphs import split_sentences
    from galign.terminology.build import terms
    from galign.terminology.formats import Term, write_terms
    from galign.translating.metrics import Metric, evaluate_translations
    from galign.translating.system import Translator, load_translator, translate
    from galign.translating.training import translator
    from galign.translating.translation import Translation
    from galign.translating.tuning import Trial, Tuning

__version__ = "0.1.0"
__all__ = [
    "Alignment",
    "Bead",
    "CheckReport",
    "Drawing",
    "Fault",
    "FilterSummary",
    "GalignError",
    "GalignWarning",
    "GoldAlignment",
    "InputError",
    "LanguageModel",
    "LexiconEntry",
    "Measures",
    "Metric",
    "Model",
    "ModelError",
    "OptionError",
    "OutputError",
    "PhraseCounts",
    "Progress",
    "ProjectedSpan",
    "Projection",
    "ProjectionCounts",
    "Score",
    "Segmenter",
    "SideStats",
    "Stats",
    "Term",
    "Translation",
    "Translator",
    "Trial",
    "Tuning",
    "Verdict",
    "align_sentences",
    "check",
    "combine",
    "evaluate",
    "evaluate_beads",
    "evaluate_translations",
    "fit",
    "format_stats",
    "lexicon",
    "load",
    "load_language_model",
    "load_segmenter",
    "load_translator",
    "merge",
    "phrases",
    "plot_stats",
    "pretrained",
    "read",
    "read_gold",
    "read_links",
    "show",
    "split_sentences",
    "stats",
    "symmetrize",
    "terms",
    "train_language_model",
    "train_segmenter",
    "translate",
    "translator",
    "write_beads",
    "write_lexicon",
    "write_links",
    "write_terms",
]

_HOMES = {
    "Alignment": "links.alignment",
    "Bead": "sentences.beads",
    "CheckReport": "checking",
    "Drawing": "links.showing",
    "Fault": "links.faults",
    "FilterSummary": "filtering.reasons",
    "GoldAlignment": "links.alignment",
    "LanguageModel": "ngrams.model",
    "LexiconEntry": "lexicons.formats",
    "Measures": "sentences.evaluate",
    "Metric": "translating.metrics",
    "Model": "api",
    "PhraseCounts": "phrasing.build",
    "Progress": "progress",
    "ProjectedSpan": "projection.annotations",
    "Projection": "projection.annotations",
    "ProjectionCounts": "projection.running",
    "Score": "links.evaluate",
    "Segmenter": "morphs.segmenter",
    "SideStats": "diagnostics.measures",
    "Stats": "diagnostics.measures",
    "Term": "terminology.formats",
    "Translation": "translating.translation",
    "Translator": "translating.system",
    "Trial": "translating.tuning",
    "Tuning": "translating.tuning",
    "Verdict": "filtering.reasons",
    "align_sentences": "sentences.align",
    "check": "checking",
    "combine": "links.combine",
    "evaluate": "links.evaluate",
    "evaluate_beads": "sentences.evaluate",
    "evaluate_translations": "translating.metrics",
    "fit": "api",
    "format_stats": "diagnostics.report",
    "lexicon": "lexicons.build",
    "load": "api",
    "load_language_model": "ngrams.model",
    "load_segmenter": "morphs.segmenter",
    "load_translator": "translating.system",
    "merge": "api",
    "phrases": "phrasing.build",
    "plot_stats": "diagnostics.plot",
    "pretrained": "api",
    "read": "corpus.bitext",
    "read_gold": "links.objects",
    "read_links": "links.objects",
    "show": "links.showing",
    "split_sentences": "sentences.paragraphs",
    "stats": "diagnostics.measures",
    "symmetrize": "links.objects",
    "terms": "terminology.build",
    "train_language_model": "ngrams.model",
    "train_segmenter": "morphs.training",
    "translate": "translating.system",
    "translator": "translating.training",
    "write_beads": "sentences.formats",
    "write_lexicon": "lexicons.formats",
    "write_links": "links.objects",
    "write_terms": "terminology.formats",
}
_MODULES = ("compat", "doctor", "nmt")


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that `galign --help` loads no numerical library."""
    if name in _MODULES:
        return importlib.import_module(f"galign.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'galign' has no attribute {name!r}")
    return getattr(importlib.import_module(f"galign.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
