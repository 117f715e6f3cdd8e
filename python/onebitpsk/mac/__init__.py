"""The MAC layer: what each station decides, and what it remembers from frame to frame.

    base_station.py   packets and CSI reports in, a FramePlan for each frame out
    user_station.py   the receiver's events in; packets, a CSI report and a status out

Nothing here needs GNU Radio, so all of it can be tested without a flowgraph.
"""
