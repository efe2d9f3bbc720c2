"""Telling which pairs of a corpus are not translations, and why."""
