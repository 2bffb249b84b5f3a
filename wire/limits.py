"""Limits that follow from the frame formats."""

EPC_BITS = 96  # the usual length
MAX_EPC_BITS = 496  # the PC word counts up to 31 words
MAX_CATEGORY_ID = 0xFFFF  # one User word; 0 is what a blank tag holds
MAX_SAMPLE_SIZE = 0xFFFF  # a tag keeps its reporting order in one word
MAX_INFO_WORDS = 64
MAX_USER_WORDS = 512  # 8 kbit
MAX_FRAME_BITS = 1 << 17  # holds the longest vector F, and one OPT-S category, at the largest c
MAX_TAGS = 2_000_000
