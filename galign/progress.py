"""How long jobs report on themselves."""


class Progress:
    """Reports nothing. The command line shows a subclass."""

    def start(self, stage: str, pairs: int | None) -> None:
        """A stage begins, which ends the one before. It will take so many sentence pairs, if that is known."""

    def advance(self, pairs: int) -> None:
        """So many more pairs are done."""
