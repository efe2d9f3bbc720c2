"""Model 6: the log-linear combination of Model 4 and the HMM."""
