"""Whether a text suits the model that is used on it, and whether a model's own text is in step."""

from collections.abc import Iterator

from galign.corpus import sanity
from galign.corpus.bitext import Bitext, Block
from galign.corpus.encode import encode_block
from galign.corpus.faults import report_slip
from galign.corpus.sanity import NO_TRANSLATIONS
from galign.corpus.splitting import Splitting
from galign.models.base import AlignmentModel
from galign.pipeline.score import score_block
from galign.pipeline.slips import find_slip

_AROUND = 2000  # lines
_SMALL_LINES = 20_000  # a larger text is searched when it is aligned, where that costs less


def inspected(bitext: Bitext, model: AlignmentModel, splitting: Splitting, threads: int) -> Iterator[Block]:
    """The blocks, with warnings before the first that has text."""
    for block in bitext.blocks(threads):
        if (
            bitext.suits is not model.vocabularies
            and block.lines > 1
            and (sample := sanity.sampled(block, sanity.SAMPLE))
        ):
            sanity.inspect(bitext, sample, splitting, model.vocabularies)
            bitext.suits = model.vocabularies
        yield block


def search_training_text(
    bitext: Bitext, model: AlignmentModel, splitting: Splitting, max_length: int, rhythm_lost_at: int | None
) -> None:
    """For a slip: all of a small text, and of a large one the part where the lengths stop going together."""
    is_small, bitext.suits = (bitext.lines or 0) <= _SMALL_LINES, model.vocabularies
    if bitext.has_said(NO_TRANSLATIONS) or not (is_small or rhythm_lost_at is not None):
        return
    first, last = (0, _SMALL_LINES) if is_small else ((rhythm_lost_at or 0) + k * _AROUND for k in (-1, 1))
    encoded = encode_block(bitext, bitext.lines_between(first, last), max_length, False, 1, splitting)
    slip = find_slip(model, encoded, score_block(model, encoded), always=True)
    if slip and (slip.is_long or is_small):
        report_slip(bitext, slip)
    elif rhythm_lost_at is not None:
        where = f"from about line {rhythm_lost_at + 1:,} on, " if rhythm_lost_at else ""
        bitext.warn_once(
            f"{bitext.name}: {where}the lengths of the two sides do not go together, so the lines may be out of step. "
            "Look there for lines that one side lacks.",
            NO_TRANSLATIONS,
        )
    bitext.searched = is_small
