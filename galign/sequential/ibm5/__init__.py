"""IBM Model 5: Model 4 without its deficiency, by placing tokens in vacant positions."""
