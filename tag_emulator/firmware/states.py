"""The states of Gen2 (6.3.2.6), and this tag's choice of persistence times (6.3.2.2)."""

READY = 0
ARBITRATE = 1
REPLY = 2
ACKNOWLEDGED = 3
OPEN = 4
SECURED = 5
KILLED = 6

# In a tag's flags, bits 0 to 3 are set while that session's flag is B; this is SL asserted.
SL = 0b10000

S1_PERSISTENCE_MS = 2000  # the standard allows 500 to 5000, powered or not
UNPOWERED_PERSISTENCE_MS = 10000  # of S2, S3 and SL; the standard asks for more than 2000
