"""How long jobs report on themselves."""


class Progress:
    """Reports nothing. To follow a long job, give it an instance of a subclass as `progress`."""

    def start(self, stage: str, pairs: int | None) -> None:
        """A stage begins, which ends the one before.

        Args:
            stage: Its name.
            pairs: How many sentence pairs it will take, if that is known.
        """

    def advance(self, pairs: int) -> None:
        """The stage has gone on.

        Args:
            pairs: How many more are done.
        """
