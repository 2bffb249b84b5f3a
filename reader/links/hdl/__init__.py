"""A tag in Verilog, driven at its pins under Icarus Verilog and cocotb."""
