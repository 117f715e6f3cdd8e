"""The physical layer of the link: the frame, its transmitter and its receiver.

Everything here works on arrays and needs no flowgraph. docs/frames.md gives the formats.
"""
