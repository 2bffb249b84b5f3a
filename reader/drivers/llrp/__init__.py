"""A client for commercial readers, which speak LLRP 1.0.1 and hide the air."""
