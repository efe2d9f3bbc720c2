"""Phrase pairs and their scores, as Moses tables."""
