"""Morfessor Categories-MAP (Creutz and Lagus 2005, 2007) with a flat lexicon: prefixes, stems and suffixes."""
