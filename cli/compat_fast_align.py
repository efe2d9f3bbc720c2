"""`galign compat fast_align`."""

import sys

from galign.compat.environment import omp_threads
from galign.options import MAX_LENGTH, Reading
from galign.outputs import open_output, publishing

from .compat import Parser, number

_TENSION = 4.0


def _parser() -> Parser:
    parser = Parser(
        prog="galign compat fast_align", description="Align one direction, as fast_align does. Usual flags: -d -o -v."
    )
    flag, value = parser.flag, parser.value
    count, positive = number(int, "count (1 or more)", lambda n: n >= 1), number(float, "positive", lambda x: x > 0)
    probability = number(float, "probability (0 to under 1)", lambda p: 0 <= p < 1)
    tension = number(float, "tension (0 to 80)", lambda x: 0 <= x <= 80)  # beyond, exp(-T) is 0 in float32
    beam = number(float, "threshold (0 or less)", lambda x: x <= 0)

    value("-i --input", "FILE", "`source ||| target` lines. `-` is standard input.", required=True)
    flag("-r --reverse", "Generate the left side from the right. Links stay left-right.")
    flag("-d --favor_diagonal", "Favour links near the diagonal. Without it, the model is IBM 1.")
    flag("-o --optimize_tension", "Learn how strongly. Needs -d.")
    flag("-v --variational_bayes", "Put a sparse prior on translations.")
    flag("-N --no_null_word", "Link every generated word.")
    flag("-s", "Append ` ||| ` and the pair's log probability to each line.", "scores")
    value("-I --iterations", "N", "Passes; the last one only aligns.", count, 5)
    value("-T --diagonal_tension", "X", f"The first tension. Implies -d. Default: {_TENSION}.", tension)
    value("-q --p0", "P", "The probability of NULL under -d.", probability, 0.08)
    value(
        "-a --alpha",
        "X",
        "The prior of -v.",
        number(float, "prior (over 0, up to 1000)", lambda x: 0 < x <= 1000),
        0.01,
    )
    value("-p --conditional_probabilities", "FILE", "Write the translation table here.")
    value("-t --beam_threshold", "X", "Keep entries of at least a word's highest to the power -X.", beam, -4.0)
    value("-f --force_align", "FILE", "Do not train: align with this table, line by line.")
    value("-m --mean_srclen_multiplier", "X", "The ratio of lengths, for the scores of -f.", positive, 1.0)
    value("-b --thread_buffer_size", "N", "Has no effect.", int)
    value("--max-length", "N", "Skip pairs with more tokens on a side.", int, MAX_LENGTH)
    return parser


def _log(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def fast_align(argv: list[str]) -> None:
    parser = _parser()
    given = parser.parse_args(argv)
    if given.force_align is not None and given.conditional_probabilities is not None:
        parser.error("-f trains no table for -p to write; drop one of them")
    if given.conditional_probabilities == "-":
        parser.error("standard output holds the links; name a file for -p")
    reading = Reading(given.max_length)

    from galign.compat.fast_align import Run, force
    from galign.compat.fast_align_training import Passes
    from galign.compat.pipes import answer
    from galign.compat.ttable import format_table
    from galign.kernels.select import select

    tension = _TENSION if given.diagonal_tension is None and given.favor_diagonal else given.diagonal_tension
    null = None if given.no_null_word else given.p0
    run = Run(given.reverse, tension, null, reading.max_length, select("cpu", "numba", omp_threads()), _log)
    with publishing(["-", given.conditional_probabilities], [given.input, given.force_align]):
        if given.force_align is not None:
            answer(force(run, given.input, given.force_align, given.mean_srclen_multiplier))
            return
        passes = Passes(run, given.input, given.optimize_tension, given.alpha if given.variational_bayes else None)
        passes.train(given.iterations - 1)
        if given.conditional_probabilities:
            with open_output(given.conditional_probabilities, alone=True) as table:  # it is the model
                for text in format_table(passes.table(), given.beam_threshold):
                    table.write(text)
        answer(block.with_scores() if given.scores else block.links for block in passes.align())
