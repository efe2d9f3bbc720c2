"""A language model and a decoder straight from their definitions. They read the files that galign writes for Moses."""

import itertools
import math
from collections import Counter, defaultdict


def kneser_ney(sentences, order):
    """Returns p(word, history), and whether each order's discounts could be estimated."""
    padded = [("<s>", *words, "</s>") for words in sentences]
    seen = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    del seen[("<s>",)]
    preceded = Counter(gram[1:] for gram in seen)
    counts = {gram: c if len(gram) == order or gram[0] == "<s>" else preceded[gram] for gram, c in seen.items()}
    following, discounts, estimated = defaultdict(dict), {}, []
    for gram, count in counts.items():
        following[gram[:-1]][gram[-1]] = count
    for length in range(1, order + 1):
        n = Counter(count for gram, count in counts.items() if len(gram) == length)
        found = [k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k] if n[k] else 0 for k in (1, 2, 3)]
        estimated.append(min(found) > 0)
        discounts[length] = [0, *(found if estimated[-1] else (0.5, 1, 1.5))]

    def p(word, history):
        history = tuple(history[max(len(history) - order + 1, 0) :])
        lower = p(word, history[1:]) if history else 1 / (len(following[()]) + 1)
        if not (after := following.get(history)):
            return lower
        discount, own = discounts[len(history) + 1], after.get(word, 0)
        spare = sum(discount[min(count, 3)] for count in after.values())
        return (own - discount[min(own, 3)] + spare * lower) / sum(after.values())

    return p, estimated


def arpa_entries(text):
    rows = (line.split("\t") for line in text.split("\n") if "\t" in line)
    return {tuple(words.split(" ")): (float(p), float(back[0]) if back else 0.0) for p, words, *back in rows}


def backed_off(entries, words):
    """log10 of a sentence and its end."""

    def last(gram):
        return entries[gram][0] if gram in entries else entries.get(gram[:-1], (0, 0))[1] + last(gram[1:])

    padded = ("<s>", *(word if (word,) in entries else "<unk>" for word in words), "</s>")
    return sum(last(padded[:stop]) for stop in range(2, len(padded) + 1))


def moses_table(phrases, reordering):
    """For each source phrase, its translations, each with its ten logarithms."""
    table = defaultdict(list)
    for entry, orders in zip(phrases.splitlines(), reordering.splitlines(), strict=True):
        source, target, scores = (field.split() for field in entry.split("|||")[:3])
        numbers = [math.log(float(x)) for x in scores + orders.split("|||")[2].split()]
        table[tuple(source)].append((tuple(target), numbers))
    return dict(table)


def _covers(words, tables, limit, free, end):
    """Every sequence of (start, stop, table, target, logarithms) for the free positions. Table None is no table."""
    if not free:
        yield ()
    for start, stop in itertools.combinations(range(len(words) + 1), 2):
        near = abs(start - end) <= limit and (start == min(free, default=0) or stop - min(free, default=0) <= limit)
        if not (near and free >= set(range(start, stop))):
            continue
        phrase = tuple(words[start:stop])
        entries = [(k, *entry) for k, table in enumerate(tables) for entry in table.get(phrase, [])]
        if not entries and len(phrase) == 1:
            entries = [(None, phrase, [0.0] * 10)]
        for rest in _covers(words, tables, limit, free - set(range(start, stop)), stop) if entries else ():
            yield from (((start, stop, *entry), *rest) for entry in entries)


def _features(cover, tables, entries):
    target = [word for phrase in cover for word in phrase[3]]
    scores, used = [[0.0] * 4 for _ in range(tables)], [0] * tables
    orders, jumps, last = [0.0] * 6, 0, (None, 0, None, (), [0.0] * 10)
    for phrase in cover:
        start, stop, table, _, numbers = phrase
        way = 0 if start == last[1] else 1 if stop == last[0] else 2
        orders[way] += numbers[4 + way]
        orders[3 + way] += last[4][7 + way]
        scores[table or 0] = [a + b for a, b in zip(scores[table or 0], numbers, strict=False)]
        used[table or 0] += 1
        jumps, last = jumps + abs(start - last[1]), phrase
    return " ".join(target), {
        "LM0": [math.log(10) * backed_off(entries, target)],
        "WordPenalty0": [-len(target)],
        "Distortion0": [-jumps],
        "LexicalReordering0": orders,
        **{f"TranslationModel{k}": each for k, each in enumerate(scores)},
        "PhrasePenalty0": used,
    }


def every_translation(words, tables, entries, weights, limit):
    """For each distinct text, the score and the features of its best derivation."""
    best = {}
    for cover in _covers(words, tables, limit, set(range(len(words))), 0):
        text, features = _features(cover, len(tables), entries)
        score = sum(w * x for name, each in features.items() for w, x in zip(weights[name], each, strict=True))
        score -= 100 * sum(phrase[2] is None for phrase in cover)
        if text not in best or score > best[text][0]:
            best[text] = score, features
    return best
