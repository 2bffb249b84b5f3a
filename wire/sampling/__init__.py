"""The frames of the sampling protocols: ours, the rivals, and other people's."""
