"""Draws curves and spectra with Matplotlib. Nothing here knows how a sweep is run."""
