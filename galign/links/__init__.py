"""What is done with links: formats, symmetrising and scoring. Nothing here imports torch."""
