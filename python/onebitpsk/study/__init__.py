"""Error-rate sweeps, their plots, and the paper's figures. Nothing here needs GNU Radio."""
