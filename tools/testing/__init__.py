"""The code behind `optc.testing`."""
