"""The percentage of each kind of planted fault that `galign filter` catches, and of the other pairs that it drops."""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path

import galign
from bench.measure import header, row
from bench.planting import KINDS, SOUND, Trial, fitted, plant

# The weights were fitted on these catalogues, and on that many of the Kyoto corpus's first pairs.
_POSTGRESQL, _KYOTO_LEARNT = "*-15.mo", 44_000

TRIALS = {
    # Neither the weights nor the constants of `decision.py` have seen these pairs of languages in this text.
    "held-out": [
        Trial("po:en-fr", "pt de", 13_000, True),
        Trial("po:en-fr", "pt de", 13_000, False),
        Trial("po:en-fr", "pt de", 2000, True),
        Trial("po:en-fr", "pt de", 6000, True, unseen=1000),
        Trial("po:en-pl", "cs de", 13_000, True),
        Trial("po:en-uk", "bg pl", 40_000, True),
        Trial("po:en-vi", "id fr", 13_000, True),
        Trial("po:en-zh_CN", "ja de", 13_000, True),
        Trial("po:fr-pl", "cs de", 13_000, True),
        Trial("en-et", "en-hu/tgt en-nl/tgt", 1400, False),
        Trial("en-nl", "ner-en-de/tgt en-es/tgt", 1400, False),
        Trial("en-ru", "po:uk en-es/tgt", 1400, False),
    ],
    # Those constants were chosen on these, among others.
    "tuned": [
        Trial("po:en-de", "fr nl", 13_000, True),
        Trial("po:en-de", "fr nl", 2000, True),
        Trial("captions-en-de", "en-nl/tgt en-fr/tgt", 29_000, False),
        Trial("tags-en-de", "en-nl/tgt po:fr", 2000, True),
        Trial("tags-en-ja", "po:zh_CN tags-en-de/tgt", 2000, True),
        Trial("en-fr", "en-es/tgt", 100_000, False),
        Trial("po:en-ko", "ja de", 8000, True, without=_POSTGRESQL),
        Trial("po:en-ja", "zh_CN de", 8000, True, without=_POSTGRESQL),
        Trial("po:de-ru", "pl it", 8000, True, without=_POSTGRESQL),
    ],
    "limits": [
        *(Trial("po:en-fr", "de", 13_000, True, noise, kinds=("language",)) for noise in (0.1, 0.25)),
        Trial("po:en-fr", "de", 13_000, True, 0.3, kinds=("copy",)),
        Trial("po:en-ca", "es", 13_000, True),
        Trial("po:en-zh_CN", "ja de", 13_000, False),
        Trial("po:ja-ko", "fr de", 6000, True, without=_POSTGRESQL),
        *(
            Trial("ja-en-kyoto", "en-nl/tgt en-es/tgt", 12_000, False, start=_KYOTO_LEARNT, skip=skip)
            for skip in ((), ("number",))
        ),
    ],
}
_SEEDS = range(100, 103)  # of plantings, whose pairs are counted together
_SAME = "same"  # an untouched pair that has one text on both sides


def _percent(outcomes: list[bool], digits: int = 0) -> str:
    return f"{100 * sum(outcomes) / len(outcomes):.{digits}f}" if outcomes else ""


def _name(trial: Trial) -> str:
    is_messages, is_mixed = trial.text.startswith("po:"), trial.kinds == KINDS
    remarks = {
        "no `--tokenize`": is_messages and not trial.tokenize,
        f"`--skip {','.join(trial.skip)}`": trial.skip,
        "model of other text": trial.unseen,
        f"{trial.noise:.0%} of one fault": not is_mixed,
        f"{trial.foreign} intruding": is_messages and is_mixed and " " not in trial.foreign,
    }
    return ", ".join([trial.text.replace("po:", "messages "), *(text for text, holds in remarks.items() if holds)])


def measure(trial: Trial, data: Path) -> None:
    dropped: dict[str, list[bool]] = defaultdict(list)
    for seed in _SEEDS:
        planted = plant(trial._replace(seed=seed), data)
        for verdict, kind in zip(
            fitted(trial, planted).filter(planted.pairs, skip=trial.skip), planted.kinds, strict=True
        ):
            dropped[_SAME if kind == SOUND and verdict.source == verdict.target else kind].append(not verdict.kept)
    row(
        _name(trial),
        f"{len(planted.pairs):,}",
        *(_percent(dropped[kind]) for kind in KINDS),
        _percent(dropped[SOUND] + dropped[_SAME], 1),
        _percent(dropped[SOUND], 1),
    )


def main(data: Path, groups: list[str]) -> None:
    warnings.simplefilter("ignore", galign.GalignWarning)
    for group in groups:
        header([group, "pairs", *KINDS, "others", "differing"])
        for trial in TRIALS[group]:
            measure(trial, data)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of gold corpora")
    parser.add_argument("--groups", nargs="+", choices=list(TRIALS), default=list(TRIALS))
    main(**vars(parser.parse_args()))
