"""Stand-ins for older aligners: their files and their conventions, over galign's own models."""
