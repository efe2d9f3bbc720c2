"""From a corpus and options to a trained model."""

from typing import NamedTuple

from galign.corpus.encode import Corpus
from galign.inference import ibm, joint
from galign.kernels.interface import Backend
from galign.links.block import LinkBlock
from galign.models.base import AlignmentModel
from galign.models.ibm import IbmModel
from galign.models.joint import JointModel, settings_for
from galign.options import Training
from galign.progress import Progress


class Trained(NamedTuple):
    model: AlignmentModel
    chain: tuple[LinkBlock, LinkBlock] | None = None  # the samplers' own forward and reverse links, if asked for


def train(corpus: Corpus, backend: Backend, options: Training, progress: Progress) -> Trained:
    vocabularies = corpus.source, corpus.target
    if options.model == "joint":
        model = JointModel(vocabularies, backend, settings_for(len(corpus.pairs.target.words)))
        joint.train(model, corpus.pairs, options, progress)
        return Trained(model)
    directional = IbmModel(vocabularies, backend, {"model": options.model, "inference": options.inference})
    if not (readouts := ibm.train(directional, corpus.pairs, options, progress)):
        return Trained(directional)
    f, r = readouts
    forward = LinkBlock.from_cells(len(corpus.kept), corpus.kept.nonzero()[0][f.pair], f.given, f.generated, f.share)
    reverse = LinkBlock.from_cells(len(corpus.kept), corpus.kept.nonzero()[0][r.pair], r.generated, r.given, r.share)
    return Trained(directional, (forward, reverse))
