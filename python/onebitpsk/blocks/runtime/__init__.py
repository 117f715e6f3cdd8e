"""What GNU Radio does not give a Python block.

That is large buffers, whole OFDM symbols in each call, a safe lifetime, a clean stop, pacing by
messages, sockets that cannot hang, and gr-fec's convolutional code on arrays.
"""
