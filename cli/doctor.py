"""`galign doctor`."""

import typer

from . import options


def doctor(device: options.Device = "auto", backend: options.Backend = "auto") -> None:
    """Show what this machine can run, and check that it gives right links."""
    from galign.doctor import devices, trials, versions
    from galign.kernels.select import choose

    for name, value in (*versions(), *devices()):
        print(f"{name:9} {value}")
    choice = choose(device, backend)
    print(f"{'back end':9} {choice.backend} on {choice.device}, because {choice.reason}")
    print(
        "\nSelf-check on generated text" + ("" if choice.backend == "triton" else " (no Triton kernel runs)"),
        flush=True,
    )
    failed = False
    for trial in trials(device, backend):
        print(f"  {trial.name:12} {'ok' if trial.passed else 'FAILED'}: {trial.detail}", flush=True)
        failed |= not trial.passed
    raise typer.Exit(int(failed))
