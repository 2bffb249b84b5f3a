"""Sampling protocols, one module each; `table` names them."""
