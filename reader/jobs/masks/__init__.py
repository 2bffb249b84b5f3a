"""Other people's Select masks: checking those that they wrote, and making masks for them."""
