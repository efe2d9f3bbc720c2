"""Unsupervised morph segmentation, after chapter 4 of Mermer (2019). Equation numbers are from there."""
