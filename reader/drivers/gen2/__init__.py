"""Our own interrogator, which drives a bit-level link frame by frame."""
