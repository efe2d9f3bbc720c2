"""Parquet files, read in batches by pyarrow."""

from collections.abc import Iterator
from typing import IO, Any

from galign.corpus.formats.choosing import SAMPLE_ROWS, choose
from galign.corpus.formats.parts import Request
from galign.corpus.formats.records import as_sentence
from galign.errors import GalignError, InputError

_BATCH_ROWS = 4096


def _flat(table: Any) -> Any:
    """`translation: {en, de}` becomes `translation.en` and `translation.de`."""
    import pyarrow

    while any(map(pyarrow.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _may_be_text(kind: Any) -> bool:
    """Sound and pictures are bytes inside a struct, and are not worth reading."""
    import pyarrow

    if hasattr(kind, "value_type") and not pyarrow.types.is_map(kind):
        return "string" in str(kind.value_type) and not kind.value_type.num_fields
    return "string" in str(kind) and not kind.num_fields


def _rows(file: Any, request: Request) -> Iterator[tuple[str, ...]]:
    import pyarrow

    def batches(names: list[str], size: int) -> Iterator[list[list[str]]]:
        for batch in file.iter_batches(size, columns=names, use_threads=False):
            table = _flat(pyarrow.Table.from_batches([batch]))
            yield [[as_sentence(value) or "" for value in table[name].to_pylist()] for name in names]

    schema = _flat(file.schema_arrow.empty_table()).schema
    # Some writers do not mark their strings as such.
    plain_bytes = [field.name for field in file.schema_arrow if pyarrow.types.is_binary(field.type)]
    texts = [field.name for field in schema if _may_be_text(field.type)] or plain_bytes
    if not file.metadata.num_rows:
        return
    sample = dict(zip(texts, next(batches(texts, SAMPLE_ROWS), []), strict=False))
    size = max(map(len, sample.values()), default=0)
    rows = list(zip(*(sample.get(name, [""] * size) for name in schema.names), strict=True))
    chosen = [schema.field(k) for k in choose(schema.names, rows, request)]
    for field in chosen:
        if field.name not in texts + plain_bytes:
            raise InputError(f"{request.name}: {field.name} holds {field.type}, not text. Choose other --columns.")
    for columns in batches([field.name for field in chosen], _BATCH_ROWS):
        yield from zip(*columns, strict=True)


def parquet_rows(stream: IO[bytes], request: Request) -> Iterator[tuple[str, ...]]:
    """The chosen cells of each row. `stream` can seek."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{request.name} is a Parquet file, which needs the `parquet` extra. Install it with: pip install pyarrow"
        ) from None
    try:
        yield from _rows(pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False), request)
    except GalignError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError) as error:
        reason = " ".join(str(error).split())
        raise InputError(
            f"{request.name} is a Parquet file that cannot be read ({reason:.200}). Copy or download it again."
        ) from None
