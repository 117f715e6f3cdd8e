"""Link adaptation: each user's MCS and share of the power.

Under zero-forcing, a user's SINR is nearly proportional to its share of the power:

    SINR = lone SINR x share / noise enhancement.

The *lone SINR* is what it would have with all the power and no other users. The *noise enhancement*
is the factor by which the other scheduled users raise the power that it needs; the CSI tells it.
So one learned number for each user predicts every allocation.

    mcs_table.py       the MCSs that a user may get, and the SINR that each needs
    lone_sinr.py       learns the lone SINR from the reports
    outer_loop.py      corrects the thresholds from the acknowledgements
    user_link.py       feeds those two from the reports, and tells whether the link is failing
    frame_loading.py   the MCSs and shares of one frame, from the next two
    allocation.py      chooses them
    row_scaling.py     makes the precoder keep to the shares
"""
