"""The options of `fit` and `align`, their defaults and their checks. Importing this costs nothing."""

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

from galign.errors import OptionError
from galign.links.methods import Heuristic
from galign.registry import MODELS, SAMPLERS, SAMPLING, Description, describe

if TYPE_CHECKING:
    ModelName = str
else:
    ModelName = Literal[tuple(MODELS)]
Inference = Literal["gibbs", "em", "vb", "viterbi", "explicit-gibbs"]
Positions = Literal["relative", "absolute"]
Init = Literal["em", "cooccurrence", "random"]
Effort = Literal["fast", "normal", "best"]
Readout = Literal["frozen", "chain"]
BackendName = Literal["auto", "torch", "numba", "triton"]
Scheme = Literal["sentencepiece", "bpe", "wordpiece"]
Format = Literal["pharaoh", "jsonl", "words", "giza", "naacl"]
Symmetrize = Literal["posterior", Heuristic]

THRESHOLD = 0.45
ENCODER = "google-bert/bert-base-multilingual-cased"
MAX_LENGTH = 1024
TRAIN_PAIRS = 2_000_000
LONGEST = 32_000  # positions are 16-bit

_ONLY_FOR_SOME = (*SAMPLING, "init", "expected_fertility", "distortion", "chains", "prefix", "suffix", "effort")


def check_choice(option: str, value: object, choices: Any) -> None:
    if value not in get_args(choices):
        raise OptionError(f"--{option} cannot be {value!r}. Choose from {', '.join(get_args(choices))}.")


def check_count(option: str, value: object, least: int, most: int | None = None) -> None:
    """None passes: it asks for the default."""
    if value is None:
        return
    if not isinstance(value, numbers.Integral) or int(value) < least or (most is not None and int(value) > most):
        wanted = f"of {least} or more" if most is None else f"from {least} to {most:,}"
        raise OptionError(f"--{option} cannot be {value!r}. Give a whole number {wanted}.")


def require_count(option: str, value: object, least: int, most: int | None = None) -> None:
    """`check_count` for an option that takes no None."""
    check_count(option, "None" if value is None else value, least, most)


def check_readout(readout: object, symmetrize: object) -> None:
    check_choice("readout", readout, Readout)
    if readout == "chain" and symmetrize == "posterior":
        raise OptionError("--readout chain has links but no posteriors. Choose another --symmetrize.")


def _as_python_numbers(options: Any) -> None:
    """NumPy's are welcome, but JSON and the kernels take only Python's."""
    for name, value in vars(options).items():
        if isinstance(value, numbers.Number) and hasattr(value, "item"):
            object.__setattr__(options, name, value.item())


def check_numbers(options: Any, **bounds: tuple[int, ...]) -> None:
    """Each named field must be a whole number, from the first of its bounds up to any second one."""
    _as_python_numbers(options)
    for name, limits in bounds.items():
        require_count(name.replace("_", "-"), getattr(options, name), *limits)


@dataclass(frozen=True)
class Reading:
    """Which pairs are aligned, and whether their pieces are joined first. None leaves that to the model."""

    max_length: int = MAX_LENGTH
    strict: bool = False
    join: Scheme | None = None

    def __post_init__(self) -> None:
        _as_python_numbers(self)
        require_count("max-length", self.max_length, 1, LONGEST)
        check_choice("join", self.join or "bpe", Scheme)


@dataclass(frozen=True)
class Decoding:
    """How two directions' posteriors become links."""

    symmetrize: Symmetrize = "posterior"
    threshold: float | None = None

    def __post_init__(self) -> None:
        _as_python_numbers(self)
        check_choice("symmetrize", self.symmetrize, Symmetrize)
        if self.threshold is not None and self.symmetrize != "posterior":
            raise OptionError(f"--threshold has no effect with --symmetrize {self.symmetrize}. Drop one of them.")
        if self.threshold is not None and not 0 <= self.threshold < 1:
            raise OptionError(f"--threshold cannot be {self.threshold}. Give a probability from 0 to under 1.")


@dataclass(frozen=True)
class Training:
    """What is learnt and how. None leaves a value to the model's schedule."""

    model: ModelName = "joint"
    inference: Inference | None = None
    iterations: int | None = None
    burn_in: int | None = None
    samples: int | None = None
    lag: int | None = None
    init: Init | None = None
    readout: Readout = "frozen"
    seed: int = 0
    train_pairs: int | Literal["all"] | None = None
    chains: int | None = None
    prefix: int | None = None
    suffix: int | None = None
    distortion: Positions | None = None
    expected_fertility: bool = False
    effort: Effort = "normal"

    def settings(self) -> dict[str, Any]:
        """The options that a model keeps, since they decide what its counts mean."""
        kept = {name: getattr(self, name) for name in ("model", "inference", "prefix", "suffix", "expected_fertility")}
        kept["distortion"] = self.distortion == "absolute" and self.distortion
        return {name: value for name, value in kept.items() if value}

    def sample_size(self, lines: int) -> int:
        """How many of so many lines are trained on."""
        if self.train_pairs == "all" or self.readout == "chain":
            return lines
        return min(lines, self.train_pairs or TRAIN_PAIRS)

    def __post_init__(self) -> None:
        _as_python_numbers(self)
        check_choice("model", self.model, ModelName)
        about = describe(self.model)
        object.__setattr__(self, "inference", self.inference or about.inferences[0])
        check_choice("inference", self.inference, Inference)
        check_choice("distortion", self.distortion or "relative", Positions)
        check_choice("init", self.init or "em", Init)
        check_choice("effort", self.effort, Effort)
        check_choice("readout", self.readout, Readout)
        for option in ("iterations", "samples", "lag", "chains", "prefix", "suffix"):
            check_count(option, getattr(self, option), 1)
        check_count("burn-in", self.burn_in, 0)
        require_count("seed", self.seed, 0)
        check_count("train-pairs", None if self.train_pairs == "all" else self.train_pairs, 1)
        if self.readout == "chain" and self.train_pairs not in (None, "all"):
            raise OptionError("--readout chain has links only for the pairs that it trains on. Drop --train-pairs.")
        if self.inference not in about.inferences:
            pairs = "; ".join(f"{model} with {' or '.join(describe(model).inferences)}" for model in MODELS)
            raise OptionError(f"--model {self.model} cannot be learnt by --inference {self.inference}. Use {pairs}.")
        if self.prefix and self.suffix:
            raise OptionError("--prefix and --suffix exclude each other. Drop one of them.")
        self._refuse_options_without_effect(about)

    def _refuse_options_without_effect(self, about: Description) -> None:
        for name in _ONLY_FOR_SOME:
            if getattr(self, name) == getattr(Training, name):
                continue
            option = "--readout chain" if name == "readout" else f"--{name.replace('_', '-')}"
            if name not in about.options + about.gibbs_options * (self.inference in SAMPLERS):
                sampled = [model for model in MODELS if name in describe(model).gibbs_options]
                models = sampled or [model for model in MODELS if name in describe(model).options]
                raise OptionError(
                    f"{option} is for --model {' or '.join(models)}{' under Gibbs sampling' * bool(sampled)}. Drop it"
                    + ("; --iterations sets the length of any other training." if name in SAMPLING else ".")
                )
            if name in ("burn_in", "samples", "lag") and self.iterations is not None:
                raise OptionError(f"--iterations and {option} exclude each other. Drop one of them.")
