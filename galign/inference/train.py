"""From a corpus and options to a trained model."""

from typing import NamedTuple

from galign.corpus.dictionary import Term, prior_links
from galign.corpus.encode import Corpus
from galign.inference import ibm, joint
from galign.kernels.interface import Backend
from galign.links.block import LinkBlock
from galign.models.base import AlignmentModel
from galign.models.encoder import Encoder
from galign.models.ibm import IbmModel
from galign.models.joint import JointModel, settings_for
from galign.options import Training
from galign.progress import Progress


class Trained(NamedTuple):
    model: AlignmentModel
    chain: tuple[LinkBlock, LinkBlock] | None = None  # the samplers' own forward and reverse links, if asked for


def train(
    corpus: Corpus,
    backend: Backend,
    options: Training,
    progress: Progress,
    terms: list[Term] | None = None,
    encoder: Encoder | None = None,
) -> Trained:
    prior, source, target = prior_links(terms, corpus.source, corpus.target) if terms else (None, *corpus[1:3])
    if options.model == "joint":
        model = JointModel((source, target), backend, settings_for(len(corpus.pairs.target.words)))
        if prior:
            model.add_prior(prior)
        boosts = []
        if encoder:
            progress.start("Encoding", corpus.pairs.size)
            model.encoder, model.settings["encoder"] = encoder, encoder.name
            boosts = encoder.boosts(corpus.cased, progress, remember=True)
        joint.train(model, corpus.pairs, options, progress, boosts)
        return Trained(model)
    directional = IbmModel((source, target), backend, {"model": options.model, "inference": options.inference})
    if prior:
        directional.add_prior(prior)
    if not (readouts := ibm.train(directional, corpus.pairs, options, progress)):
        return Trained(directional)
    f, r = readouts
    forward = LinkBlock.from_cells(len(corpus.kept), corpus.kept.nonzero()[0][f.pair], f.given, f.generated, f.share)
    reverse = LinkBlock.from_cells(len(corpus.kept), corpus.kept.nonzero()[0][r.pair], r.generated, r.given, r.share)
    return Trained(directional, (forward, reverse))
