"""The annual plan: which sites to cut, when, and where each cubic metre goes."""
