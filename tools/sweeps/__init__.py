"""Running protocols over a grid of settings, and making tables and plots of the results."""
