import galign
from galign import doctor


def test_doctor_reports_the_machine_and_passes(galign_cli):
    run = galign_cli("doctor", "--device", "cpu")
    assert run.returncode == 0
    for expected in (b"torch ", b"cuda", b"numba on cpu, because the CPU was asked for", b"joint        ok"):
        assert expected in run.stdout


def test_doctor_fails_on_links_that_are_only_the_diagonal(monkeypatch):
    def diagonal(self, pairs):
        return [galign.Alignment([(k, k) for k in range(len(target.split()))], []) for _, target in pairs]

    monkeypatch.setattr(galign.Model, "align", diagonal)
    assert [trial.passed for trial in doctor.trials("cpu", "auto")] == [False] * 3
