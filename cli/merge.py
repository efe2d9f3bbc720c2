"""`galign merge`."""

from typing import Annotated

import typer

from galign import files
from galign.errors import counted

from .console import say
from .options import option


def merge(
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Models trained on parts of a corpus.")],
    save: Annotated[str, option("Write the merged model here.", "MODEL")],
) -> None:
    """Join models by adding their raw counts, word by word."""
    from galign.models import storage
    from galign.models.merge import merged

    files.refuse_overwrite([save], [*models])
    with files.open_output(save, compress=False) as output:
        output.write(storage.to_bytes(merged([storage.read(path) for path in models], models)))
    say(f"Merged {counted(len(models), 'model')} into {save}.")
