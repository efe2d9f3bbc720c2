"""Measures of alignments that need no gold links, as numbers, a table or a plot."""
