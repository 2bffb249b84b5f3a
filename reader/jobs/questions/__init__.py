"""Questions that Select can answer: which tags meet conditions, and which differ."""
