"""Our method, relax-descent.

User k is to receive g_k (s_k + c_k): its symbol s_k at the precoding gain g_k, moved by any
constructive interference c_k that takes it no closer to an edge of its decision region. With the
error e = g (s + c) - H x, the method minimises

    J(x, c) = e^H (H H^H + R)^-1 e - rho |x|^2

by coordinate descent: over one antenna after another, and between two such passes over c. With OFDM
the first term is summed over the subcarriers, and x holds the samples of a whole symbol.

Relaxing passes let x lie anywhere in the convex hull of the DAC's alphabet. The regularisation R is
small there, and the concave term drives most entries to the hull's rim, where rounding changes
nothing. Rounding passes then keep x in the alphabet. Their R is large, so that J approaches the sum
of the users' squared errors, each over its squared margin.

Each pass adds a share of the last one's error to its target, as the method of multipliers does.
That removes the error which the concave term would otherwise buy.

    schedule.py        the constants of a pass, and how they change from pass to pass
    served_users.py    whom it serves, and whom it drops
    gains.py           the precoding gains that a formula plans
    rate.py            the higher gain of the objective "rate", for a coded link
    gram.py            the regularised Gram matrices
    probing.py         which channels need their gain measured
    antenna_order.py   the order in which the antennas move
    kernel_tables.py   what the C++ kernels need to know of a link
    single_carrier/    the method on a flat channel
    ofdm/              the method on a grid of subcarriers
"""
