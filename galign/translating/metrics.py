"""BLEU, chrF and TER, with their significance. All are sacrebleu's."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from galign import files
from galign.corpus.monolingual import Lines, lines_of
from galign.corpus.splitting import Splitting
from galign.errors import InputError, OptionError, counted, warn
from galign.translating.choices import LONGEST_PIECE
from galign.translating.signs import looks_raw
from galign.translating.text import split
from galign.translating.translation import Translation

Translations = Lines | Iterable[Translation]


@dataclass(frozen=True)
class Metric:
    """One measure of a set of translations. `str` gives a line for a report.

    Attributes:
        name: BLEU, chrF2 or TER. For TER, lower is better.
        score: In percent.
        signature: sacrebleu's account of its settings and its version.
        baseline: The baseline's score, if one was given.
        p_value: How likely so large a difference from the baseline is by chance, by paired bootstrap resampling.
    """

    name: str
    score: float
    signature: str
    baseline: float | None = None
    p_value: float | None = None

    def __str__(self) -> str:
        compared = "" if self.baseline is None else f"  baseline {self.baseline:6.2f}  p = {self.p_value:.3f}"
        return f"{self.name:5} {self.score:6.2f}{compared}  {self.signature}"


def _import_sacrebleu() -> Any:
    try:
        import sacrebleu.significance
    except ImportError:
        raise OptionError(
            "Scoring translations needs the `bleu` extra. Install it with: pip install sacrebleu"
        ) from None
    return sacrebleu


def _lines(text: Translations) -> Lines:
    return text if files.is_path(text) else (str(each) if isinstance(each, Translation) else each for each in text)  # type: ignore[union-attr]


def _read(given: dict[str, Translations], splitting: Splitting) -> dict[str, list[list[str]]]:
    files.refuse_shared_input(filter(files.is_path, given.values()))
    texts = {role: list(split(lines_of(_lines(text)), splitting)) for role, text in given.items()}
    names = {role: files.describe(text) if files.is_path(text) else f"the {role}" for role, text in given.items()}
    shortest = min(map(len, texts.values()))
    texts = {role: text if any(text[shortest:]) else text[:shortest] for role, text in texts.items()}  # blank ends
    if not any(texts["reference"]):
        raise InputError(f"Nothing can be scored, since {names['reference']} is empty. Give a line for each sentence.")
    for role, text in texts.items():
        if len(text) != (lines := len(texts["reference"])):
            raise InputError(
                f"Found {counted(lines, 'line')} in {names['reference']} but {len(text):,} in {names[role]}. "
                "Line n of each must belong to the same sentence."
            )
        if {looks_raw(text), looks_raw(texts["reference"])} == {True, False}:
            warn(f"Only one of {names['reference']} and {names[role]} is split into tokens. Add --tokenize.")
    return texts


def evaluate_translations(
    reference: Lines, translations: Translations, *, baseline: Translations | None = None, tokenize: bool = False
) -> list[Metric]:
    """BLEU, chrF and TER, on the tokens between spaces and with their case. It needs the `bleu` extra.

    Args:
        reference: A person's translations, as a file or a list of lines.
        translations: The system's, which may also be what `translate` gave.
        baseline: Another system's, to test the differences against.
        tokenize: Split all three as raw text first.
    """
    sacrebleu = _import_sacrebleu()
    given = {"reference": reference, "translations": translations}
    given |= {} if baseline is None else {"baseline": baseline}
    tokens = _read(given, Splitting(tokenize=tokenize, markup=tokenize))
    texts, note = {role: list(map(" ".join, each)) for role, each in tokens.items()}, "|split:galign" * tokenize
    own = {"references": [texts["reference"]]}
    metrics = {
        "BLEU": sacrebleu.BLEU(tokenize="none", force=True, **own),
        "chrF2": sacrebleu.CHRF(**own),
        "TER": sacrebleu.TER(case_sensitive=True, **own),
    }
    if (longest := max(len(line) for each in tokens.values() for line in each)) > LONGEST_PIECE:
        warn(f"TER is left out: it is too slow for a line of {longest:,} tokens. Give lines of up to {LONGEST_PIECE}.")
        del metrics["TER"]
    if baseline is None:
        scores = {name: metric.corpus_score(texts["translations"], None).score for name, metric in metrics.items()}
        return [Metric(name, score, f"{metrics[name].get_signature()}{note}") for name, score in scores.items()]
    systems = [(role, texts[role]) for role in ("baseline", "translations")]
    signatures, results = sacrebleu.significance.PairedTest(systems, metrics, None, test_type="bs")()
    found = []
    for name in metrics:
        old, new = results[name]
        # The test counts only larger differences, so it would call none at all significant.
        p_value = 1.0 if new.score == old.score else float(new.p_value)
        found.append(Metric(name, float(new.score), f"{signatures[name]}{note}", float(old.score), p_value))
    return found
