"""The annual plan by Dantzig–Wolfe decomposition: `model` builds it, `pricing` and `search` serve the engine."""
