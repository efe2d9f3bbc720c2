"""The back end for any device, and the readable definition that the others are tested against."""
