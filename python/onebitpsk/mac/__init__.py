"""The MAC layer: what each station decides, and what it remembers from frame to frame.

    base_station.py   packets and CSI reports in, a FramePlan for each frame out
        user_context.py    one user: its downlink.py, csi_feedback.py and feedback_timing.py
        prediction/        the channel at the time of the payload
        planning.py        asks the next two
        scheduling/        who is served
        link_adaptation/   with which MCS and how much power
        retransmission/    with which bytes
        supervision.py     names a user who cannot be served
    user_station.py   the receiver's events in; packets, a CSI report and a status out

There are two counts of frames. A `frame_number` is the base station's, which each PHY header
carries. A `time` is a user's own count of frame periods since it started. The receiver's events
call that `number`, and the user's status calls it `frame`.

*Scheduled* means that a user is precoded for in a frame. *Connected* means that its feedback is
recent and its payloads come through, so that it is sent packets. The base station's status calls
that `served`. A user's says `served` if it has detected its demodulation reference.

Nothing here needs GNU Radio, so all of it can be tested without a flowgraph.
"""
