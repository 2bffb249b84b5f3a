"""The interrogators: our own Gen2 code, the LLRP client, and a site of several readers."""
