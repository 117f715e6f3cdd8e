id: onebitpsk_ofdm_demodulator
label: OFDM Demodulator
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: ofdm
    label: OFDM Grid
    dtype: raw
    default: onebitpsk.Ofdm()
-   id: vlen
    label: Vector Length
    dtype: real
    default: '1'
    hide: ${ 'part' if vlen == 1 else 'none' }
-   id: batch_size
    label: Batch Size
    dtype: real
    default: '0'
    hide: ${ 'none' if batch_size else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ int(vlen) }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ int(vlen) }

asserts:
- ${ vlen in range(1, 513) }
- ${ batch_size >= 0 and batch_size % 1 == 0 }

templates:
    imports: from gnuradio import onebitpsk
    make: onebitpsk.ofdm_demodulator(${ofdm}, ${vlen}, batch_size=${batch_size} or None)

documentation: |-
    Drops each symbol's prefix and gives its occupied subcarriers, with their tags, for a
    Detector. It needs no equaliser, and does not search for symbols: a Frame Receiver does.

    Input:
        Received samples, from the start of a symbol.

    Output:
        The subcarriers, from the lowest to the highest.

    Parameters:
        Vector Length: 1 for one user, or the number of users.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
