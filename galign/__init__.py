"""Word alignment: `fit` a model to sentence pairs, `align` with it, `save` it and `load` it again."""

__version__ = "0.1.0"
