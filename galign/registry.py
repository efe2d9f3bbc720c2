"""The models, by name. Each describes itself in its own file, which is imported only when the model is asked for."""

import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple

MODELS = {
    "joint": "galign.models.joint",
    "ibm1": "galign.models.ibm1",
    "ibm2": "galign.models.ibm2",
    "diagonal": "galign.models.diagonal",
    "hmm": "galign.models.hmm",
    "hmm-fertility": "galign.sequential.hmm_fertility.model",
    "ibm3": "galign.sequential.ibm3.model",
    "ibm4": "galign.sequential.ibm4.model",
    "ibm5": "galign.sequential.ibm5.model",
    "ibm6": "galign.sequential.ibm6.model",
}
SAMPLERS = ("gibbs", "explicit-gibbs")  # the ways of learning that run a Markov chain
BAYESIAN = (*SAMPLERS, "vb")  # those that have a prior
SAMPLING = ("burn_in", "samples", "lag", "readout")  # the options of a chain that is read out by its samples


class Description(NamedTuple):
    """What each module of `MODELS` holds as `DESCRIPTION`."""

    inferences: tuple[str, ...]  # the ways of learning it; the first is the default
    model_class: Callable[[dict[str, Any]], Any]  # a subclass of `AlignmentModel`, given the model's settings
    trainer: str  # "module:function", called with (model, pairs, options, job); see `inference.ibm.train`
    options: tuple[str, ...] = ()  # those that not every model takes
    gibbs_options: tuple[str, ...] = ()  # those that it takes under Gibbs sampling only
    sequential: bool = False  # it runs only on the CPU, and in one process
    word_classes: bool = False  # its counts are by classes that it learns from its corpus
    settings: Callable[[int], dict[str, Any]] = lambda tokens: {}  # those that follow from the corpus's target tokens

    def train(self, *arguments: Any) -> Any:
        return pkgutil.resolve_name(self.trainer)(*arguments)


def describe(name: str) -> Description:
    return pkgutil.resolve_name(f"{MODELS[name]}:DESCRIPTION")
