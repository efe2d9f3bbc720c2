"""What all commands do alike: lay out their help, and say what to try when memory or the GPU fails."""

import inspect
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

from galign.errors import GalignError, OneSideError

_FLAG_COLUMNS = 22  # longer flags get a line of their own
_LESS_MEMORY = {
    "--max-length": "a lower --max-length",
    "--sort-memory": "a lower --sort-memory",
    "--beam": "a lower --beam",
    "--device": "--device cpu instead of a GPU",
}
_OTHER_KERNELS = {"--backend": "--backend torch", "--device": "--device cpu"}


def _is_option(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def _row(parameter: Any) -> tuple[str, str]:
    """Such as ("--seed N", "The same seed gives the same links. Default: 0.")."""
    if not _is_option(parameter):
        return parameter.metavar, parameter.help
    names = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    usage = names if parameter.is_flag else f"{names} {parameter.metavar}"
    if parameter.required:
        return usage, f"{parameter.help} Required."
    default = parameter.show_default
    if default is True:
        default = parameter.default
    return usage, parameter.help if default is None or default is False else f"{parameter.help} Default: {default}."


def _write_description(command: TyperCommand | TyperGroup, ctx: Any, formatter: Any) -> None:
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(inspect.cleandoc(command.help or ""))


class Command(TyperCommand):
    """Typer's own help shows a type for every argument and flag, and takes twice the lines."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(each.metavar) for each in self.params if not _is_option(each))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_description(self, ctx, formatter)
        sections = defaultdict(list)
        for each in self.params:
            title = (getattr(each, "rich_help_panel", None) or "Options") if _is_option(each) else "Arguments"
            sections[title].append(_row(each))
        for title in sorted(sections, key=lambda title: (title != "Arguments", title != "Options")):
            with formatter.section(title):
                formatter.write_dl(sections[title], col_max=_FLAG_COLUMNS)

    def _offered(self, remedies: dict[str, str]) -> list[str]:
        return [remedy for flag, remedy in remedies.items() if any(flag in each.opts for each in self.params)]

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except OneSideError as error:
            if any("LINKS" in piece for piece in self.collect_usage_pieces(ctx)):
                raise GalignError(f"{error} The link file comes after them; `galign fit` makes one.") from None
            raise
        except (MemoryError, RuntimeError) as error:
            # Torch's errors are told by name, since torch may not be imported.
            if "MemoryError" in type(error).__name__:
                remedies = ", or ".join(["a smaller input", *self._offered(_LESS_MEMORY)])
                raise GalignError(f"Out of memory. Try {remedies}.") from None
            if "CUDA" in str(error) and (remedies := " or ".join(self._offered(_OTHER_KERNELS))):
                raise GalignError(f"The GPU failed ({str(error).splitlines()[0]}). Try {remedies}.") from None
            raise


class Group(TyperGroup):
    """A command that has commands of its own."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_description(self, ctx, formatter)
        self.format_commands(ctx, formatter)
