"""The kinds of file that hold parallel text, each read as a stream of sentence pairs."""
