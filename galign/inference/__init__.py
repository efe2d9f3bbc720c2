"""How counts are learnt: chunks, schedules, Gibbs sampling and EM."""
