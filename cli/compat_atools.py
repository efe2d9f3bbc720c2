"""`galign compat atools`."""

from .compat import Parser

_OF_ONE = ["convert", "invert", "display"]
_OF_TWO = ["intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and", "fmeasure"]


def atools(argv: list[str]) -> None:
    parser = Parser(prog="galign compat atools", description="Convert, merge and compare link files, as atools does.")
    commands = f"With -i: {', '.join(_OF_ONE)}. With -i and -j: {', '.join(_OF_TWO)}."
    parser.add_argument("-c", "--command", required=True, choices=_OF_ONE + _OF_TWO, metavar="NAME", help=commands)
    parser.add_argument("-i", "--input_1", required=True, metavar="FILE", help="Forward links, or those to score.")
    parser.add_argument(
        "-j", "--input_2", metavar="FILE", help="Reverse links, or the reference. `-i - -j -` reads alternate lines."
    )
    given = parser.parse_args(argv)
    if given.command in _OF_ONE and given.input_2:
        parser.error(f"{given.command} takes one file; drop -j")
    if given.command in _OF_TWO and not given.input_2:
        parser.error(f"{given.command} takes two files; add -j")

    from galign.compat.atools import of_one, of_two
    from galign.compat.pipes import answer

    answer(
        of_two(given.command, given.input_1, given.input_2) if given.input_2 else of_one(given.command, given.input_1)
    )
