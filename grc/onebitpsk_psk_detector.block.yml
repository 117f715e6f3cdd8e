id: onebitpsk_psk_detector
label: Detector
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: string
    default: psk
    options: [psk, qam]
    option_labels: [PSK, QAM]
-   id: order
    label: Order
    dtype: real
    default: '8'
-   id: vlen
    label: Vector Length
    dtype: real
    default: '1'
    hide: ${ 'part' if vlen == 1 else 'none' }
-   id: user
    label: User
    dtype: raw
    default: None
    hide: ${ 'all' if modulation == 'psk' else 'part' if user is None else 'none' }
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
-   label: symbols
    domain: stream
    dtype: complex
    vlen: ${ int(vlen) }
    optional: true

asserts:
- ${ user is None or user in range(512) }
- ${ all(whole % 1 == 0 for whole in (vlen, batch_size)) }
- ${ modulation in ('psk', 'qam') }
- ${ order in ((4, 16, 64, 256) if modulation == 'qam' else (2, 4, 8, 16, 32, 64, 128, 256)) }
- ${ batch_size >= 0 }
- ${ 1 <= vlen <= 512 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.psk_detector(${order}, ${vlen}, modulation=${modulation}, user=${user},
            batch_size=${batch_size} or None)

documentation: |-
    Decides on the nearest point. PSK needs no channel knowledge. QAM samples are first divided
    by the gains in the precoder's "gain" tags.

    Input:
        Received symbols.

    Output:
        out: messages from 0 to order - 1.
        symbols: the divided samples, for a Constellation Decoder or a constellation sink.

    Parameters:
        Vector Length: 1 for one user, or the number of users to detect at once.
        User: the index of its first user. None means that it has all.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
