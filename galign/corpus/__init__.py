"""Text in: readers, tokens, vocabularies and sentences as flat arrays. Nothing here imports torch."""
