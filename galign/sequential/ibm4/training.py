"""Training Models 4 to 6: word classes first, and then Model 3's schedule with the later models' sweeps at its end."""

from functools import partial

from galign.corpus.sentences import Pairs
from galign.inference.training_links import TrainingLinks
from galign.options import Training
from galign.runtime.job import Job
from galign.runtime.threads import on_threads
from galign.sequential.ibm3 import training
from galign.sequential.ibm4.classes import learn_classes
from galign.sequential.ibm4.model import Ibm4Model


def train(model: Ibm4Model, pairs: Pairs, options: Training, job: Job) -> list[TrainingLinks]:
    job.progress.start("Word classes", None)
    sides = [partial(learn_classes, text, len(words)) for text, words in zip(pairs, model.vocabularies, strict=True)]
    model.classes = on_threads(sides, model.backend.threads)
    return training.train(model, pairs, options, job)
