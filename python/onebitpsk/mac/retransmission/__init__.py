"""Retransmission by selective repeat, in version 2 of the payload.

A user's packets join into one stream of bytes. Each payload carries chunks of that stream with
their offsets, and each report tells which bytes have come. What is sent again is a range of bytes,
so it may be cut anew for a payload with another MCS.

    formats.py    a block of a payload, and the acknowledgement in a report
    sender.py     the base station's side: what to send, to send again, and to give up
    receiver.py   the user's side: puts the chunks in order
"""
