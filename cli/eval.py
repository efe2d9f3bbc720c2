"""`galign eval`."""

import dataclasses
import json
from typing import TYPE_CHECKING, Annotated

import typer

from galign.errors import OptionError
from galign.outputs import only_output

from .options import Output, flag, option

if TYPE_CHECKING:
    from galign.links.evaluate import Score

_CONVENTIONS, _TRANSLATIONS = "Files with other conventions", "Translations"


def _bead_report(gold: str, beads: str, as_json: bool) -> str:
    from galign.sentences.evaluate import evaluate_beads

    scores = evaluate_beads(gold, beads)
    if as_json:
        return json.dumps({name: measures._asdict() for name, measures in scores.items()})
    rows = [f"{name:6}  {precision:9.2f}  {recall:6.2f}  {f:6.2f}" for name, (precision, recall, f) in scores.items()]
    return "\n".join(["        precision  recall      F1", *rows])


def _translation_report(reference: str, translations: str, baseline: str | None, tokenize: bool, as_json: bool) -> str:
    from galign.translating.metrics import evaluate_translations

    metrics = evaluate_translations(reference, translations, baseline=baseline, tokenize=tokenize)
    if as_json:
        return json.dumps({each.name: dataclasses.asdict(each) for each in metrics})
    return "\n".join(map(str, metrics))


def _link_report(score: "Score", as_json: bool) -> str:
    if as_json:
        measures = {"aer": score.aer, "precision": score.precision, "recall": score.recall, "f": score.f}
        return json.dumps(measures | dataclasses.asdict(score))
    return (
        f"AER        {score.aer:6.2f}\n"
        f"precision  {score.precision:6.2f}  ({score.possible_matches:,} of {score.links:,} links)\n"
        f"recall     {score.recall:6.2f}  ({score.sure_matches:,} of {score.sure:,} sure gold links)\n"
        f"F          {score.f:6.2f}\n"
        f"lines      {score.lines:6,}"
    )


def evaluate(
    gold: Annotated[
        str,
        typer.Argument(metavar="GOLD", help="Gold links (Pharaoh, XL-WA or NAACL), or beads: a file or a folder."),
    ],
    links: Annotated[
        str,
        typer.Argument(
            metavar="LINKS",
            help="The links to score (Pharaoh, NAACL, jsonl or A3). Lines beyond the gold's are ignored.",
        ),
    ],
    as_json: Annotated[bool, flag("--json", "Print the measures and counts as JSON.")] = False,
    output: Output = "-",
    gold_one_based: Annotated[bool, flag("--gold-one-based", "GOLD counts tokens from 1.", _CONVENTIONS)] = False,
    links_one_based: Annotated[bool, flag("--links-one-based", "LINKS counts tokens from 1.", _CONVENTIONS)] = False,
    swap: Annotated[bool, flag("--swap", "GOLD and LINKS put opposite sides first.", _CONVENTIONS)] = False,
    translations: Annotated[
        bool,
        flag(
            "--translations",
            "GOLD and LINKS are a reference and as many translations: give BLEU, chrF and TER.",
            _TRANSLATIONS,
        ),
    ] = False,
    baseline: Annotated[
        str | None, option("Test the differences from these other translations.", "FILE", _TRANSLATIONS)
    ] = None,
    tokenize: Annotated[bool, flag("--tokenize", "The text is raw: split it into tokens.", _TRANSLATIONS)] = False,
) -> None:
    """Score links against gold by AER, precision, recall and F-measure; beads by F1; or --translations by BLEU."""
    from galign.links.evaluate import evaluate
    from galign.sentences.evaluate import holds_beads

    with only_output(output, [gold, links, baseline]) as out:
        if translations:
            if gold_one_based or links_one_based or swap:
                raise OptionError("--swap and the one-based options are for links. Drop them, or --translations.")
            report = _translation_report(gold, links, baseline, tokenize, as_json)
        elif baseline is not None or tokenize:
            raise OptionError("--baseline and --tokenize are for translations. Add --translations, or drop them.")
        elif holds_beads(gold) or holds_beads(links):
            if gold_one_based or links_one_based or swap:
                raise OptionError("Beads are 0-based and source first. Drop --swap and the one-based options.")
            report = _bead_report(gold, links, as_json)
        else:
            score = evaluate(gold, links, gold_one_based=gold_one_based, links_one_based=links_one_based, swap=swap)
            report = _link_report(score, as_json)
        out.write(f"{report}\n".encode())
