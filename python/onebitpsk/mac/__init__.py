"""The MAC layer: what each station decides, and what it remembers from frame to frame.

    base_station.py   packets and CSI reports in, a FramePlan for each frame out
    user_station.py   the receiver's events in; packets, a CSI report and a status out

There are two counts of frames. A `frame_number` is the base station's, which each PHY header
carries. A `time` is a user's own count of frame periods since it started. The receiver's events
call that `number`, and the user's status calls it `frame`.

*Scheduled* means that a user has a grant in a frame. *Connected* means that its feedback is
recent. The base station's status says `served` if both hold; a user's does if it has detected its
demodulation reference.

Nothing here needs GNU Radio, so all of it can be tested without a flowgraph.
"""
