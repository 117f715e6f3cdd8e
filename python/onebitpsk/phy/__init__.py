"""The physical layer as functions of arrays. Nothing here knows GNU Radio."""
