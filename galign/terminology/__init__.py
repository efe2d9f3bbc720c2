"""Bilingual terms of one or more words, from a model's links over a corpus."""
