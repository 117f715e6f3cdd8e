"""One user's receiver: from samples to channel estimates and corrected payload symbols.

Start at frame_receiver.py, whose state machine calls the rest in this order.

    sync_search.py    finds the sync word, or confirms it where a frame is due
    sync_word.py      measures timing, CFO, DC and noise from it, with the fits of sync_fit.py
    frame_clock.py    numbers the frames, and knows when the next is due
    single_carrier.py, ofdm.py    the two demodulators, which read the rest of a frame
        single_carrier_cfo.py, ofdm_sounding.py, channel_estimation.py    the pilots
        references.py    tells the modulation from the demodulation reference
        payload_tracker.py    the gain and phase of the payload, from its decisions
            decisions.py    the decision-directed estimates of gain and phase error
            decision_sums.py    the sums from which those are made
            tracking.py     the Kalman filter, and the fit of the sampling clock
            sinr.py         the payload's SINR
        equalizer.py          the one-tap equaliser of OFDM
    output_policy.py  which frames give a payload
    events.py         what the receiver hands on

CFO is the carrier frequency offset. Its unit follows what each stage works on:

    Sync.cfo                              radians per chip of the sync word
    PayloadTracker.coarse_cfo             radians per sample
    single_carrier_cfo.py, phase.rate     radians per symbol
    ReceivedFrame.cfo                     cycles per sample

A *frame time* is one frame period at the receiver, whether or not a frame was found in it. A frame
is *served* if its demodulation reference is this user's. The matched filter's `spacing` is the
samples in one chip, which on a single carrier is also `samples_per_symbol`.

Positions count samples from the start of the stream. While frames come regularly, no result depends
on how that stream is cut into calls. The recovery from a dropout or a very strong burst can.
"""
