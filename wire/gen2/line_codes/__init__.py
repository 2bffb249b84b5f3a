"""Bits as waveforms, and back (Gen2 6.3.1). A waveform is the times of its edges, in us."""
