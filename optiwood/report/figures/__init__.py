"""The figures, each a function of a Study."""
