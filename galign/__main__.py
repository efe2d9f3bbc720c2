"""`python -m galign`, the same as the `galign` command."""

from galign_cli.entry import main

main()
