"""`galign sentences`."""

import contextlib
import os
from typing import TYPE_CHECKING, Annotated

import typer

from galign import files
from galign.errors import OptionError, counted, warn
from galign.outputs import open_output, publishing
from galign.sentences.beads import FormatName

from .console import say
from .options import MACHINE, Threads, flag, one_of, option, output_option
from .progress import shown_progress

if TYPE_CHECKING:
    from galign.sentences.paragraphs import Document


def _read(path: str) -> list[str]:
    lines = list(files.read_lines(path))
    for number, line in enumerate(lines, 1):
        if files.has_raw_bytes(line):
            warn(f"{files.describe(path)}, line {number}: some bytes are not UTF-8. Convert the file with iconv.")
            break
    return lines


def _tell_of_paragraphs(names: list[str], split: bool, languages_given: bool) -> None:
    where = " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1:,} other files"
    if split:
        hint = "" if languages_given else " --languages chooses the rules for abbreviations."
        say(f"Splitting the paragraphs of {where} into sentences; --no-paragraphs keeps lines whole.{hint}")
    else:
        warn(
            f"{where}: the text is in paragraphs, but beads and ladders count whole lines. To align sentences, give "
            "--format tsv or --write-sentences SRC TGT. To align the lines as they are, give --no-paragraphs."
        )


def _documents(
    jobs: dict[str, list[str]], paragraphs: bool | None, may_split: bool, languages: tuple[str, str] | None
) -> dict[str, list["Document"]]:
    """Each job's first two files."""
    from galign.sentences.paragraphs import paired_documents

    pairs, noticed = {}, []
    for name, job in jobs.items():
        names = [files.describe(path) for path in job[:2]]
        pairs[name], held = paired_documents(map(_read, job[:2]), names, languages, paragraphs, may_split)
        noticed += held
    if noticed:
        _tell_of_paragraphs(noticed, may_split, languages is not None)
    return pairs


def sentences(
    source: Annotated[
        str, typer.Argument(metavar="SRC_DOC", help="A document of sentences or paragraphs, or a folder of them.")
    ],
    target: Annotated[
        str, typer.Argument(metavar="TGT_DOC", help="Its translation, or a folder with the same file names.")
    ],
    output: Annotated[str, output_option("Write here; for folders, a folder.", "PATH")] = "-",
    format: Annotated[
        FormatName,
        option(f"{one_of(FormatName)}. `fit` reads tsv and tmx; beads and ladder hold line numbers.", "NAME"),
    ] = "beads",
    min_confidence: Annotated[float, option("Leave out pairs that are less probable than this.", "P")] = 0.0,
    write_confidence: Annotated[
        bool, flag("--write-confidence", "Add the confidence to beads and tsv; ladder and tmx have it.")
    ] = False,
    split: Annotated[int | None, option("Split pairs of more tokens into clauses (tsv and tmx).", "N")] = None,
    languages: Annotated[
        tuple[str, str] | None, option("Language codes for splitting paragraphs and for tmx, such as de fr.", "SRC TGT")
    ] = None,
    paragraphs: Annotated[
        bool | None,
        flag(
            "--paragraphs/--no-paragraphs",
            "Split paragraphs into sentences. By default they are split if noticed, unless beads or a ladder must "
            "count the documents' own lines.",
        ),
    ] = None,
    write_sentences: Annotated[
        tuple[str, str] | None, option("Write the lines that beads count; for folders, two folders.", "SRC TGT")
    ] = None,
    word_model: Annotated[str | None, option("Start from a model saved by `galign fit`.", "MODEL")] = None,
    sentence_encoder: Annotated[
        str | None, option("Also ask this multilingual sentence encoder: a Hugging Face name or a folder.", "NAME")
    ] = None,
    device: Annotated[str, option("For the encoder: auto, cpu, cuda or cuda:N.", "NAME", MACHINE)] = "auto",
    threads: Threads = None,
) -> None:
    """Find which sentences of two documents translate each other."""
    from galign.corpus.languages import check_languages
    from galign.sentences.align import align_documents
    from galign.sentences.folders import paired_names
    from galign.sentences.formats import write_beads

    if split is not None and format not in ("tsv", "tmx"):
        raise OptionError(f"--format {format} numbers whole sentences. With --split, give --format tsv or tmx.")
    if min_confidence and format == "ladder":
        raise OptionError("A ladder cannot leave a bead out. Drop --min-confidence, or choose another --format.")
    if languages:
        check_languages(languages)
    folders = os.path.isdir(source) or os.path.isdir(target)
    paths = [source, target, output, *(write_sentences or ())]
    jobs = {f"{files.describe(source)} and {files.describe(target)}": paths}
    if folders:
        jobs = {name: [os.path.join(folder, name) for folder in paths] for name in paired_names(source, target)}
        if {"-", ""} & set(paths[2:]):
            raise OptionError("Folders give one result for each document. Name a folder with -o, not standard output.")
    inputs, outputs = ([path for job in jobs.values() for path in job[part]] for part in (slice(2), slice(2, None)))
    with contextlib.ExitStack() as stack:
        for folder in paths[2:] if folders else ():
            stack.enter_context(publishing([], folder=folder))
        stack.enter_context(publishing(outputs, [*inputs, word_model, sentence_encoder]))
        # Numbers of sentences mean nothing to someone who has only the paragraphs.
        may_split = format in ("tsv", "tmx") or write_sentences is not None
        pairs = _documents(jobs, paragraphs, may_split, languages)
        with shown_progress() as progress:
            found = align_documents(
                pairs,
                word_model=word_model,
                sentence_encoder=sentence_encoder,
                split=split,
                min_confidence=min_confidence,
                device=device,
                threads=threads,
                progress=progress,
            )
        for name, beads in found.items():
            result, *texts = jobs[name][2:]
            write_beads(beads, result, format=format, languages=languages, write_confidence=write_confidence)
            for path, document in zip(texts, pairs[name], strict=False):
                with open_output(path) as out:
                    out.write(files.encode("".join(f"{line}\n" for line in document.lines)))
    count = sum(len(bead.pairs) for beads in found.values() for bead in beads)
    sizes = [sum(len(pair[k].numbers) for pair in pairs.values()) for k in (0, 1)]
    say(f"Found {counted(count, 'pair')} in {sizes[0]:,} source and {sizes[1]:,} target sentences.")
