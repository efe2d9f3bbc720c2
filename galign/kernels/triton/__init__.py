"""The CUDA back end: the torch one, with its hot steps replaced by Triton kernels that are checked as they run.

Loops with run-time bounds are `while` loops, which Triton 3.6's interpreter needs under NumPy 2.4. No kernel is
autotuned, since a trial would update the counts again.
"""
