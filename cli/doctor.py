"""`galign doctor`."""

import typer

from . import options


def doctor(device: options.Device = "auto", backend: options.Backend = "auto") -> None:
    """Show what this machine can run, and check that it gives right links."""
    from galign.doctor import choice, devices, trials, versions

    for name, value in (*versions(), *devices()):
        print(f"{name:9} {value}")
    print(f"{'back end':9} {(chosen := choice(device, backend))}")
    note = "" if chosen.startswith("triton") else " (no Triton kernel runs)"
    print(f"\nSelf-check on generated text{note}", flush=True)
    failed = False
    for trial in trials(device, backend):
        print(f"  {trial.name:12} {'ok' if trial.passed else 'FAILED'}: {trial.detail}", flush=True)
        failed |= not trial.passed
    raise typer.Exit(int(failed))
