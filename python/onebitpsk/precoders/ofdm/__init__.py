"""The methods' OFDM forms.

Each is a function of one channel (S, K, Nt), the modulation, the grid and the flat form's options.
It returns a function from messages (T, S, K) to levels (T, N, Nt).
"""
