"""`galign sentences`."""

import os
from typing import Annotated

import typer

from galign import files
from galign.errors import OptionError, counted, warn
from galign.outputs import open_output, publishing
from galign.sentences.beads import FormatName

from .console import say
from .options import MACHINE, Threads, one_of, option
from .progress import shown_progress


def _document(metavar: str, help: str) -> object:
    return typer.Argument(metavar=metavar, help=help)


def _read(path: str) -> list[str]:
    lines = list(files.read_lines(path))
    for number, line in enumerate(lines, 1):
        if files.encode(line).decode("utf-8", "replace") != line:
            warn(f"{files.describe(path)}, line {number}: some bytes are not UTF-8. Convert the file with iconv.")
            break
    return lines


def sentences(
    source: Annotated[str, _document("SRC_DOC", "A document with one sentence a line, or a folder of them.")],
    target: Annotated[str, _document("TGT_DOC", "Its translation, or a folder with the same file names.")],
    output: Annotated[
        str, option("Write here; for folders, a folder.", "PATH", None, "--output", "-o", show_default=False)
    ] = "-",
    format: Annotated[FormatName, option(f"{one_of(FormatName)}.", "NAME")] = "beads",
    min_confidence: Annotated[float, option("Leave out beads that are less probable than this.", "P")] = 0.0,
    write_confidence: Annotated[
        bool, option("Add the confidence to beads and tsv; ladder and tmx have it.", None, None, "--write-confidence")
    ] = False,
    split: Annotated[int | None, option("Split pairs of more tokens into clauses (tsv and tmx).", "N")] = None,
    languages: Annotated[tuple[str, str] | None, option("Language codes for tmx, such as de fr.", "SRC TGT")] = None,
    word_model: Annotated[str | None, option("Start from a model saved by `galign fit`.", "MODEL")] = None,
    sentence_encoder: Annotated[
        str | None, option("Also ask this multilingual sentence encoder: a Hugging Face name or a folder.", "NAME")
    ] = None,
    device: Annotated[str, option("For the encoder: auto, cpu, cuda or cuda:N.", "NAME", MACHINE)] = "auto",
    threads: Threads = None,
) -> None:
    """Find which sentences of two documents translate each other."""
    from galign.corpus.languages import check_languages
    from galign.sentences.align import align_sentences
    from galign.sentences.folders import paired_names
    from galign.sentences.formats import written

    if split is not None and format not in ("tsv", "tmx"):
        raise OptionError(f"--format {format} numbers whole sentences. With --split, give --format tsv or tmx.")
    if min_confidence and format == "ladder":
        raise OptionError("A ladder cannot leave a bead out. Drop --min-confidence, or choose another --format.")
    languages = languages or ("x-source", "x-target")
    check_languages(languages)
    folders = os.path.isdir(source) or os.path.isdir(target)
    jobs = {f"{files.describe(source)} and {files.describe(target)}": [source, target, output]}
    if folders:
        names = paired_names(source, target)
        jobs = {name: [os.path.join(folder, name) for folder in (source, target, output)] for name in names}
        if output in ("-", ""):
            raise OptionError("Folders give one result for each document. Name a folder for them with -o.")
    inputs = [path for job in jobs.values() for path in job[:2]]
    with publishing(
        [job[2] for job in jobs.values()], [*inputs, word_model, sentence_encoder], output if folders else None
    ):
        sources, targets = ({name: _read(job[k]) for name, job in jobs.items()} for k in (0, 1))
        with shown_progress() as progress:
            found = align_sentences(
                sources,
                targets,
                word_model=word_model,
                sentence_encoder=sentence_encoder,
                split=split,
                min_confidence=min_confidence,
                device=device,
                threads=threads,
                progress=progress,
            )
        for name, beads in found.items():
            sizes = len(sources[name]), len(targets[name])
            with open_output(jobs[name][2]) as out:
                for line in written(beads, format, sizes, languages, write_confidence):
                    out.write(files.encode(line))
    pairs = sum(len(bead.pairs) for beads in found.values() for bead in beads)
    lines = [sum(map(len, side.values())) for side in (sources, targets)]
    say(f"Found {counted(pairs, 'pair')} in {lines[0]:,} source and {lines[1]:,} target lines.")
