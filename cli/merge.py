"""`galign merge`."""

from typing import Annotated

import typer

from galign.errors import counted
from galign.outputs import only_output

from .console import say
from .options import option


def merge(
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Models trained on parts of a corpus.")],
    save: Annotated[str, option("Write the merged model here.", "MODEL")],
) -> None:
    """Join models by adding their raw counts, word by word."""
    from galign.models import storage
    from galign.models.merge import merged

    with only_output(save, models, compress=False) as output:
        output.write(storage.to_bytes(merged([storage.read(path) for path in models], models)))
    say(f"Merged {counted(len(models), 'model')} into {save}.")
