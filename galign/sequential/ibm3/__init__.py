"""IBM Model 3, and the hill climbing that Models 4 to 6 share."""
