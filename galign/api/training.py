"""`galign.fit`: from keywords to a run of training."""

from typing import Literal

from galign import files
from galign.api.model import Model, content_of
from galign.corpus.bitext import Text, as_bitext
from galign.corpus.dictionary import Dictionary, read_terms
from galign.corpus.splitting import Splitting
from galign.errors import OptionError, OutputError, warn
from galign.inference import train as training
from galign.inference.recording import recording
from galign.inference.train import ExtraInputs
from galign.kernels.interface import Backend
from galign.kernels.select import LARGE_BYTES, backend_for, choose, select
from galign.links.examples import Examples, read_examples
from galign.links.given import Links
from galign.models.encoder import Encoder, lasting_name
from galign.models.merge import require_alike
from galign.options import (
    MAX_LENGTH,
    BackendName,
    Effort,
    Inference,
    Init,
    ModelName,
    Positions,
    Reading,
    Readout,
    Scheme,
    Training,
    check_count,
)
from galign.outputs import publishing
from galign.pipeline.inspection import search_training_text
from galign.progress import Progress
from galign.registry import SAMPLERS, describe
from galign.runtime.checkpoint import Checkpoint
from galign.runtime.job import Job
from galign.runtime.ranks import own_device, ranks_for
from galign.runtime.threads import available_threads


def fit(
    pairs: Text,
    *,
    tokenize: bool = False,
    join: Scheme | None = None,
    dictionary: Dictionary | None = None,
    encoder: files.FilePath | None = None,
    examples: Examples | None = None,
    effort: Effort = "normal",
    model: ModelName = "joint",
    inference: Inference | None = None,
    iterations: int | None = None,
    burn_in: int | None = None,
    samples: int | None = None,
    lag: int | None = None,
    init: Init | None = None,
    readout: Readout = "frozen",
    chains: int | None = None,
    prefix: int | None = None,
    suffix: int | None = None,
    distortion: Positions | None = None,
    expected_fertility: bool = False,
    trace: files.FilePath | None = None,
    gold: Links | None = None,
    write_samples: files.FilePath | None = None,
    seed: int = 0,
    train_pairs: int | Literal["all"] | None = None,
    continue_from: Model | files.FilePath | None = None,
    checkpoint: files.FilePath | None = None,
    work_dir: files.FilePath | None = None,
    distributed: bool = False,
    max_length: int = MAX_LENGTH,
    strict: bool = False,
    device: str = "auto",
    backend: BackendName = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Model:
    """Train a model.

    >>> pairs = [("das haus", "the house"), ("das buch", "the book"), ("ein buch", "a book")]
    >>> [alignment.links for alignment in fit(pairs).align([("ein haus", "a house")])]
    [[(0, 0), (1, 1)]]

    Args:
        dictionary: Known translations: a file, or (source, target) terms, each with a weight if you like. With
            `continue_from` and no pairs, it is only added to that model.
        encoder: A pretrained encoder, by its Hugging Face name or folder. It gives better links, but is far slower.
        examples: Gold links for the first lines, or the file of pairs that the page of `show` saves.
        effort: How much training the default model gets.
        model: `joint`, or a published one, such as `ibm1`, `hmm` or `ibm4`. `galign fit --help` lists them.
        inference: How the model is learnt. By default the model decides.
        iterations: Sweeps over the corpus. By default its size decides.
        burn_in: A sampler's sweeps before its first sample.
        samples: How many samples it collects.
        lag: Its sweeps for each sample.
        init: Its first links, by default those of `em`.
        readout: `chain` keeps the most frequent samples, for `Model.chain_alignments`.
        chains: For `hmm-fertility`, the number of independent chains, by default 3.
        prefix: For `hmm-fertility`, keep so many of each word's first letters.
        suffix: Or so many of its last.
        distortion: For `ibm2`, `relative` (the default), or `absolute` for the full table d(i | j, I, J).
        expected_fertility: For `ibm1`, learn how many words each word generates.
        trace: Write each sweep's log-likelihood to this file.
        gold: Gold links, which add AER to the trace. Training never sees them.
        write_samples: Write each sample as a link file in this folder.
        train_pairs: Train on a sample of so many pairs, by default 2 million.
        continue_from: Add to this model's counts.
    """
    options = Training(
        *(model, inference, iterations, burn_in, samples, lag, init, readout, seed, train_pairs),
        *(chains, prefix, suffix, distortion, expected_fertility, effort),
    )
    backend = backend_for(model, device, backend)
    reading = Reading(max_length, strict, join)
    for name, value in (("encoder", encoder), ("examples", examples)):
        if value is not None and name not in describe(model).options:
            raise OptionError(f"--{name} is for the default model, not for --model {model}. Drop one of them.")
    if distributed and (readout == "chain" or describe(model).sequential):
        option = "--readout chain" if readout == "chain" else f"--model {model}"
        raise OptionError(f"{option} needs all pairs in one process. Drop it, or run without torchrun.")
    check_count("threads", threads, 1)
    threads = threads and int(threads)
    device = own_device(str(device)) if distributed else str(device)
    ranks = ranks_for(device, distributed)
    choose(device, backend, large=False)  # an impossible choice is refused before any text is read
    gold_links = None if examples is None else read_examples(examples)
    splitting = Splitting(bool(tokenize), join, markup=bool(tokenize))
    extras = _extra_inputs(splitting, dictionary, encoder, continue_from, options, (device, backend))
    extras = extras._replace(examples=gold_links)

    def kernels(size: int) -> Backend:
        return select(device, backend, threads, large=size >= LARGE_BYTES or extras.encoder is not None)

    _check_recording(trace, gold, write_samples, options, extras.splitting, distributed or checkpoint is not None)
    _warn_of_two_lists(pairs)
    bitext = as_bitext(pairs)
    texts, trained = files.lasting_paths(*bitext.paths, dictionary, examples, gold, encoder), None
    try:
        with publishing([trace], [*bitext.paths, *texts, *files.lasting_paths(continue_from)], write_samples) as run:
            bitext.keep(work_dir)
            with recording(run, trace, gold, write_samples) as observer:
                job = Job(progress or Progress(), ranks, Checkpoint(checkpoint, ranks), observer)
                trained = training.fit(bitext, kernels, options, reading, threads or available_threads(), job, extras)
    except (OutputError, BrokenPipeError) as error:
        if trained is None:
            raise
        warn(f"{error} The model is trained, but the record of its training is not kept.")
    fitted = Model(trained, threads, bitext, movable=device == backend == "auto")
    fitted._text_files, fitted._model_files = texts, files.lasting_paths(continue_from)
    fitted._chain_reading = reading
    if not ranks.rank:
        search_training_text(bitext, trained.model, fitted._splitting(), max_length, trained.rhythm_lost_at)
    return fitted


def _warn_of_two_lists(pairs: Text) -> None:
    """Lists of any other length cannot be taken for pairs, and are refused."""
    if isinstance(pairs, list | tuple) and [isinstance(each, list) and len(each) for each in pairs[:3]] == [2, 2]:
        warn(
            "The two lists are read as two (source, target) pairs. "
            "If each holds one language, give galign.read(sources, targets)."
        )


def _check_recording(
    trace: object, gold: object, samples: object, options: Training, splitting: Splitting, in_parts: bool
) -> None:
    if gold is not None and trace is None:
        raise OptionError("--gold only adds error rates to a trace; training never sees it. Add --trace FILE.")
    if samples is not None and options.inference not in SAMPLERS:
        raise OptionError(f"--write-samples is for Gibbs sampling, not for --inference {options.inference}. Drop it.")
    if in_parts and (trace is not None or samples is not None):
        option = "--write-samples" if trace is None else "--trace"
        raise OptionError(f"{option} must see all of training. Drop it, or run without --checkpoint and torchrun.")
    option = "--write-samples" if gold is None else "--gold"
    if gold is not None or samples is not None:
        if options.train_pairs not in (None, "all"):
            raise OptionError(f"{option} needs every pair to be trained on. Drop --train-pairs.")
        if not splitting.plain:
            raise OptionError(f"{option} indexes words between spaces. Tokenise first, and drop --tokenize or --join.")


def _extra_inputs(
    splitting: Splitting,
    dictionary: Dictionary | None,
    encoder: files.FilePath | None,
    continue_from: Model | files.FilePath | None,
    options: Training,
    place: tuple[str, BackendName],
) -> ExtraInputs:
    start, name = (None, "") if continue_from is None else content_of(continue_from, "The model to continue from")
    if start:  # it remembers how its text is read
        saved = Splitting.saved_in(start.settings)
        splitting = Splitting(splitting.tokenize or saved.tokenize, splitting.join or saved.join, markup=saved.markup)
        encoder = encoder or start.settings.get("encoder")
    terms = None if dictionary is None else read_terms(dictionary)
    loaded = None if encoder is None else Encoder(lasting_name(encoder), choose(*place).device)
    extras = ExtraInputs(splitting, terms, loaded, start)
    if start:
        require_alike(name, start.settings, "this run", extras.settings(options))
    return extras
