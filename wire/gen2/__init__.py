"""EPC Gen2 v2.0.1: commands, replies, memory, timing and line codes."""
