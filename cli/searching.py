"""The decoder's options, which `translator` and `translate` share."""

SEARCH = "Search"
BEAM = "Hypotheses that go on from each stack."
DISTORTION_LIMIT = "The longest jump in the source, in tokens. 0 keeps the order of the phrases."
TABLE_LIMIT = "Translations of a phrase that are tried."
