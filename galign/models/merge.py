"""One model from several, by adding their raw counts word by word."""

from collections.abc import Sequence
from typing import Any

from galign.corpus.folding import united_rules
from galign.corpus.vocabulary import united
from galign.errors import ModelError, warn
from galign.models import counts
from galign.models.storage import Stored, packed, unpacked
from galign.registry import describe

LEARNT_PAIRS = "example_pairs"  # the setting with a checksum of each pair whose gold links were learnt
_OPTIONS = ("model", "inference", "tokenize", "join", "encoder", "prefix", "suffix", "distortion", "expected_fertility")


def require_alike(name: str, settings: dict[str, Any], other_name: str, other: dict[str, Any]) -> None:
    """Counts can be added only if they mean the same."""

    def spelt(option: str, value: Any) -> str:
        option = option.replace("_", "-")
        return f"no --{option}" if value is None else f"--{option}" if value is True else f"--{option} {value}"

    for option in _OPTIONS:
        ours, theirs = settings.get(option), other.get(option)
        if ours != theirs:
            raise ModelError(
                f"{name} has {spelt(option, ours)} but {other_name} has {spelt(option, theirs)}. "
                "Their counts can be added only if they are trained with the same options."
            )
    if describe(settings["model"]).word_classes:
        raise ModelError(
            f"{name} is an {settings['model']} model, whose counts are by word classes that only its own corpus has, "
            "so they cannot be added to others. Train on all the text at once, or use --model ibm3."
        )


def _classifier_of(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: settings[name] for name in ("examples", "classifier")} if "examples" in settings else {}


def lessons_of(settings: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """What models have learnt from examples beside counts: the first tuned classifier, and from which pairs."""
    learnt = sorted({code for each in settings for code in each.get(LEARNT_PAIRS, [])})
    return next(filter(None, map(_classifier_of, settings)), {}) | ({LEARNT_PAIRS: learnt} if learnt else {})


def _warn_of_lost_lessons(models: Sequence[Stored], names: Sequence[str]) -> None:
    tuned = [(name, own) for name, model in zip(names, models, strict=True) if (own := _classifier_of(model.settings))]
    if others := [name for name, own in tuned if own != tuned[0][1]]:
        warn(f"{tuned[0][0]} and {others[0]} have learnt from different examples. The first one's classifier is kept.")


def merged(models: Sequence[Stored], names: Sequence[str]) -> Stored:
    for name, model in zip(names, models, strict=True):
        require_alike(names[0], models[0].settings, name, model.settings)
    parts = [unpacked(model) for model in models]
    source, target = (united([vocabularies[k] for vocabularies, _ in parts]) for k in (0, 1))
    arrays = counts.added([counts.renumbered(raw, vocabularies, (source, target)) for vocabularies, raw in parts])
    settings = models[0].settings
    settings = settings | describe(settings["model"]).settings(int(target.frequency.sum()))
    if folding := united_rules(model.settings.get("folding", ()) for model in models):
        settings |= {"folding": folding}
    _warn_of_lost_lessons(models, names)
    return packed(settings | lessons_of([model.settings for model in models]), (source, target), arrays)
