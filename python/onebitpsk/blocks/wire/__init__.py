"""CSI and reports as PMTs, tags and messages."""
