"""The CPU back end: fused kernels over groups of sixteen sentence pairs, one pair a vector lane."""
