"""Defaults, apart from the code so that `--help` is fast."""

ORDER = 4
