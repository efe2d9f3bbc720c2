"""Sentence alignment: from documents to the pairs that word alignment needs."""
