id: onebitpsk_psk_detector
label: PSK Detector
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: order
    label: PSK Order
    dtype: real
    default: '8'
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
    dtype: byte
    vlen: ${ int(vlen) }

asserts:
- ${ all(whole % 1 == 0 for whole in (vlen, batch_size)) }
- ${ order in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ batch_size >= 0 }
- ${ 1 <= vlen <= 512 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.psk_detector(${order}, ${vlen}, batch_size=${batch_size} or None)

documentation: |-
    Decides on the nearest PSK point. It needs no channel knowledge.

    Input:
        Received symbols.

    Output:
        Messages from 0 to order - 1.

    Parameters:
        Vector Length: 1 for one user, or the number of users to detect at once.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
