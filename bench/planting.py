"""Faults planted in real text, for measuring `galign filter` and for fitting its weights."""

import random
import re
from pathlib import Path
from typing import NamedTuple

import galign
from bench.catalogues import LOCALES, catalogue, messages
from galign.corpus.inline import INLINE

KINDS = ("wrong", "neighbour", "copy", "half", "language", "number", "markup")
SOUND = ""  # the kind of a pair that is left as it is
_HALF_WORDS, _HALF_CHARACTERS = 4, 10  # the least that is cut in two
_UNSPACED = re.compile("[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff]")
_CHOICES = 8  # lines, of which the closest in length is taken

Pair = tuple[str, str]


class Trial(NamedTuple):
    text: str  # a folder of the gold corpora, or two languages of the catalogues, as in `po:en-de`
    foreign: str  # what stands for another language: languages of the catalogues, or sides such as `en-es/tgt`, `po:nl`
    pairs: int  # at most
    tokenize: bool
    noise: float = 0.14  # the share of the pairs that get a fault
    unseen: int = 0  # if given, the model is fitted on other, clean pairs, which take turns in runs of this length
    model: str = "joint"
    words: int = 1  # the fewest that a message must have
    lower: bool = False  # whether the text is put in lower case
    locales: Path = LOCALES
    seed: int = 0
    kinds: tuple[str, ...] = KINDS
    start: int = 0  # pairs of a gold corpus that are passed over
    without: str = ""  # a pattern for the names of catalogues whose messages are left out
    skip: tuple[str, ...] = ()  # the filter's checks that are turned off


class Planted(NamedTuple):
    pairs: list[Pair]
    kinds: list[str]
    training: list[Pair]


def _lines(side: str, data: Path, locales: Path) -> list[str]:
    if side.startswith("po:"):
        return list(messages(side.removeprefix("po:"), locales=locales).values())
    tagged = data / f"{side}.tagged.txt"
    return (tagged if tagged.exists() else data / f"{side}.txt").read_text("utf-8").rstrip("\n").split("\n")


def _about_as_long(text: str, lines: list[str]) -> str:
    return min(lines, key=lambda line: abs(len(line) - len(text)))


def _texts(trial: Trial, data: Path) -> tuple[list[Pair], list[list[str]]]:
    """The pairs, and each one's stand-ins in other languages. In the catalogues those are true translations."""
    rng, most = random.Random(trial.seed), trial.pairs * (2 if trial.unseen else 1)
    if not trial.text.startswith("po:"):
        sides = (_lines(f"{trial.text}/{side}", data, trial.locales) for side in ("src", "tgt"))
        pairs = [pair for pair in zip(*sides, strict=True) if all(map(str.strip, pair))][trial.start :][:most]
        pools = [_lines(side, data, trial.locales) for side in trial.foreign.split()]
        return pairs, [[_about_as_long(text, rng.choices(pool, k=_CHOICES)) for pool in pools] for _, text in pairs]
    source, target = trial.text.removeprefix("po:").split("-")
    targets, *others = (messages(each, trial.seed, trial.locales) for each in (target, *trial.foreign.split()))
    sources = {key: key for key in targets} if source == "en" else messages(source, locales=trial.locales)
    paths = trial.locales.glob(f"{target}/LC_MESSAGES/{trial.without}") if trial.without else ()
    wanted = sources.keys() - {key for path in paths for key in catalogue(path)}
    keys = [key for key in targets if key in wanted and len(key.split()) >= trial.words][:most]
    return [(sources[key], targets[key]) for key in keys], [[each[k] for each in others if k in each] for k in keys]


def _half(text: str, rng: random.Random) -> str | None:
    """Either half. A quarter of them get the whole's capital or last mark, so that those do not give them away."""
    joiner = "" if len(_UNSPACED.findall(text)) > 5 * text.count(" ") + 5 else " "
    parts = text.split() if joiner else list(text)
    if len(parts) < (_HALF_WORDS if joiner else _HALF_CHARACTERS):
        return None
    cut, first, mended = (len(parts) + rng.randrange(2)) // 2, rng.random() < 0.6, rng.random() < 0.25
    half = joiner.join(parts[:cut] if first else parts[cut:]).strip()
    if mended and first and (mark := re.search(r" ?[.?!。]$", text)):
        return half.rstrip(" ,") + mark[0]
    return half[:1].upper() + half[1:] if mended and text[0].isupper() else half


def _numbers(text: str) -> list[re.Match[str]]:
    return list(re.finditer(r"[0-9]+", INLINE.sub(lambda found: " " * len(found[0]), text)))


def _changed_number(source: str, target: str, rng: random.Random) -> str | None:
    """One digit of a number that both sides have."""
    shared = [found for found in _numbers(target) if found[0] in [each[0] for each in _numbers(source)]]
    if not shared:
        return None
    at = rng.randrange(*rng.choice(shared).span())
    return target[:at] + rng.choice("0123456789".replace(target[at], "")) + target[at + 1 :]


def _lost_markup(target: str, rng: random.Random) -> str | None:
    found = [each for each in INLINE.finditer(target) if each.lastgroup in ("tag", "placeholder") and each[0] != "%%"]
    if not found:
        return None
    lost = rng.choice(found)
    return " ".join((target[: lost.start()] + target[lost.end() :]).split())


def _with_fault(kind: str, n: int, pairs: list[Pair], foreign: list[str], rng: random.Random) -> dict[int, Pair]:
    """The lines that change. There are none if pair n cannot have this fault."""
    (source, target), beside = pairs[n], (n + rng.choice((-1, 1))) % len(pairs)
    if kind == "half" and rng.random() < 0.3:
        return {n: (half, target)} if (half := _half(source, rng)) else {}
    changed = {
        "wrong": lambda: _about_as_long(target, [each for _, each in rng.choices(pairs, k=rng.choice((1, _CHOICES)))]),
        "neighbour": lambda: pairs[beside][1],
        "copy": lambda: source,
        "half": lambda: _half(target, rng),
        "language": lambda: rng.choice([line for line in foreign if line != source] or [""]),
        "number": lambda: _changed_number(source, target, rng),
        "markup": lambda: _lost_markup(target, rng),
    }[kind]()
    if not changed or changed == target:
        return {}
    exchanged = {beside: (pairs[beside][0], target)} if kind == "neighbour" and rng.random() < 1 / 3 else {}
    return {n: (source, changed)} | exchanged


def plant(trial: Trial, data: Path) -> Planted:
    """Each kind gets an equal part of the noise, or as many pairs as can have it."""
    pairs, foreign = _texts(trial, data)
    if trial.lower:
        pairs = [(source.lower(), target.lower()) for source, target in pairs]
    if all(target.islower() for _, target in pairs[:20]):  # capitals would give the other language away
        foreign = [[line.lower() for line in lines] for lines in foreign]
    rng, clean = random.Random(trial.seed), []
    if trial.unseen:
        rows, others = ([n for n in range(len(pairs)) if n // trial.unseen % 2 == turn] for turn in (1, 0))
        clean = [pairs[n] for n in others]
        pairs, foreign = [pairs[n] for n in rows], [foreign[n] for n in rows]
    noisy, kinds = list(pairs), [SOUND] * len(pairs)
    for kind in trial.kinds:
        left = round(trial.noise * len(pairs) / len(trial.kinds))
        for n in rng.sample(range(len(pairs)), len(pairs)):
            if left <= 0:
                break
            changes = _with_fault(kind, n, pairs, foreign[n], rng)
            if all(kinds[line] == SOUND for line in changes):
                for line, pair in changes.items():
                    noisy[line], kinds[line], left = pair, kind, left - 1
    return Planted(noisy, kinds, clean or noisy)


def fitted(trial: Trial, planted: Planted, threads: int | None = None) -> galign.Model:
    return galign.fit(planted.training, tokenize=trial.tokenize, model=trial.model, threads=threads)
