"""`galign compat eflomal-align`, `eflomal-makepriors` and `eflomal`."""

import argparse
import os

from galign import files
from galign.errors import OutputError, counted
from galign.options import MAX_LENGTH
from galign.outputs import only_output, publishing

from .compat import Parser
from .console import say


def _parser(tool: str, description: str) -> Parser:
    parser = Parser(prog=f"galign compat {tool}", description=description)
    parser.value("-s --source", "FILE", "The source text, with -t.")
    parser.value("-t --target", "FILE", "The target text, with -s.")
    parser.value("-i --input", "FILE", "Or `source ||| target` lines. `-` is standard input.")
    parser.flag("-v --verbose", "Report on standard error.")
    return parser


def _corpus(parser: Parser, given: argparse.Namespace) -> list[str]:
    paths = [path for path in (given.input, given.source, given.target) if path is not None]
    if len(paths) != (2 if given.input is None else 1):
        parser.error("give either -s and -t, or -i")
    return paths


def eflomal_makepriors(argv: list[str]) -> None:
    parser = _parser("eflomal-makepriors", "Count the links of an aligned corpus, as priors for eflomal-align.")
    parser.value("-f --forward-alignments", "FILE", "Forward or symmetrised links.", required=True)
    parser.value("-r --reverse-alignments", "FILE", "Reverse links, source first. May be the same file.", required=True)
    parser.value("-p --priors", "FILE", "Write the priors here.", default="-")
    parser.flag("--reverse-priors", "Count words from the reverse links, and exchange the F and R tables.")
    given = parser.parse_args(argv)
    corpus, links = _corpus(parser, given), [given.forward_alignments, given.reverse_alignments]

    from galign.compat.eflomal_priors import count_priors, format_priors
    from galign.corpus.bitext import FileBitext

    with only_output(given.priors, [*corpus, *links]) as output:
        priors = count_priors(FileBitext(*corpus), links[0], links[1], given.reverse_priors)
        output.write(files.encode("".join(format_priors(priors))))
    if given.verbose:
        say(f"Wrote {counted(sum(map(len, priors)), 'prior')}.")


def _align_parser() -> Parser:
    parser = _parser("eflomal-align", "Align with an HMM with fertility, as eflomal-align does.")
    value = parser.value
    value("-f --forward-links", "FILE", "Write the forward links here.")
    value("-r --reverse-links", "FILE", "Write the reverse links here, source index first.")
    value("-F --forward-scores", "FILE", "Write each target sentence's score here. Lower is better.")
    value("-R --reverse-scores", "FILE", "Write each source sentence's score here.")
    parser.flag("--overwrite", "Replace link files that exist.")
    value("-p --priors", "FILE", "Start from these counts, as eflomal-makepriors writes them.")
    value("-m --model", "N", "1: IBM 1. 2: with word order. 3: with fertility too.", int, 3)
    value("-M --score-model", "N", "The model of the scores. Default: that of -m.", int, 0)
    value("-l --length", "X", "Multiply the number of sweeps.", float, 1.0)
    for names in ("-1 --ibm1-iters", "-2 --hmm-iters", "-3 --fert-iters"):
        value(names, "N", f"Sweeps of model {names[1]}. Default: by the size of the corpus.", int)
    value("--n-samplers", "N", "Independent chains.", int, 3)
    value("--null-prior", "X", "The weight of leaving a token unlinked.", float, 0.2)
    for side in ("source", "target"):
        value(f"--{side}-prefix", "N", f"Keep the first N characters of each {side} word.", int, 0)
        value(f"--{side}-suffix", "N", "Or the last N.", int, 0)
    value("--seed", "N", "The same seed gives the same results. Default: 0.", int, 0)
    value("--max-length", "N", "Skip pairs with more tokens on a side.", int, MAX_LENGTH)
    parser.flag("--debug", "Has no effect.")
    return parser


def eflomal_align(argv: list[str]) -> None:
    parser = _align_parser()
    given = parser.parse_args(argv)
    corpus = _corpus(parser, given)
    links, scores = [given.forward_links, given.reverse_links], [given.forward_scores, given.reverse_scores]
    if all(path is None for path in links + scores):
        parser.error("nothing would be written; add -f, -r, -F or -R")
    for path in links:
        if path not in (None, "-") and os.path.isfile(path) and not given.overwrite:
            raise OutputError(f"{path} exists. Add --overwrite to replace it.")

    from galign.compat.eflomal import Aligner
    from galign.compat.eflomal_priors import parse_priors
    from galign.corpus.bitext import FileBitext

    from .progress import shown_progress

    aligner = Aligner(
        model=given.model,
        score_model=given.score_model,
        n_iterations=(given.ibm1_iters, given.hmm_iters, given.fert_iters),
        n_samplers=given.n_samplers,
        rel_iterations=given.length,
        null_prior=given.null_prior,
        source_prefix_len=given.source_prefix,
        source_suffix_len=given.source_suffix,
        target_prefix_len=given.target_prefix,
        target_suffix_len=given.target_suffix,
        seed=given.seed,
        max_length=given.max_length,
    )
    with publishing([*links, *scores], [*corpus, given.priors]), shown_progress(silent=not given.verbose) as progress:
        priors = parse_priors(files.read_lines(given.priors), files.describe(given.priors)) if given.priors else None
        aligner.write(FileBitext(*corpus), links, scores, priors, progress)


def eflomal(argv: list[str]) -> None:
    description = "Align text whose words are numbers, as eflomal's compiled program does. For words: eflomal-align."
    parser = Parser(prog="galign compat eflomal", description=description)
    value = parser.value
    value("-s", "FILE", "The source text, as `write_text` writes it.", dest="source_filename", required=True)
    value("-t", "FILE", "The target text.", dest="target_filename", required=True)
    value("-p", "FILE", "Priors over the same numbers.", dest="priors_filename")
    value("-f", "FILE", "Write the forward links here.", dest="links_filename_fwd")
    value("-r", "FILE", "Write the reverse links here, source index first.", dest="links_filename_rev")
    value("-F", "FILE", "Write each target sentence's score here.", dest="scores_filename_fwd")
    value("-R", "FILE", "Write each source sentence's score here.", dest="scores_filename_rev")
    value("-S", "FILE", "Refused: galign writes no statistics.", dest="statistics_filename")
    value("-m", "N", "1: IBM 1. 2: with word order. 3: with fertility too.", int, dest="model", required=True)
    value("-M", "N", "The model of the scores. Default: that of -m.", int, 0, dest="score_model")
    for stage in "123":
        value(f"-{stage}", "N", f"Sweeps of model {stage}.", int, 1)
    value("-n", "N", "Independent chains.", int, 1, dest="n_samplers")
    value("-N", "X", "The weight of leaving a token unlinked.", float, 0.2, dest="null_prior")
    parser.flag("-q", "Has no effect.", "quiet")
    given = vars(parser.parse_args(argv))
    sweeps = [given.pop(stage) for stage in "123"]

    from galign.compat.eflomal import align

    align(**given, n_iterations=sweeps)
