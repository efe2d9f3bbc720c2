"""Carrying tags, placeholders, labels and spans from a sentence onto its translation."""
