"""The precoding methods, one a file. `methods` lists them and `driver` runs them.

A method is a function of channels (B, K, Nt), the modulation and keyword options. It does the work
that depends on the channels alone, and returns a function from messages (B, T, K) to levels
(B, T, Nt).
"""
