"""Phrase-based translation: tables, decoder, tuning and scores. The aligner uses none of it."""
