id: onebitpsk_frame_builder
label: Frame Builder
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: num_users
    label: Users
    dtype: int
    default: '16'
-   id: num_antennas
    label: Antennas
    dtype: int
    default: '128'
-   id: order
    label: PSK Order
    dtype: int
    default: '8'
-   id: payload_length
    label: Payload Length
    dtype: int
    default: '2048'
-   id: pilot_repeats
    label: Pilot Repeats
    dtype: int
    default: '4'
-   id: batch_size
    label: Batch Size
    dtype: int
    default: '0'
    hide: ${ 'none' if batch_size else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ num_users }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ num_users }

asserts:
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ order in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ 32 <= payload_length <= 2**20 }
- ${ 1 <= pilot_repeats <= 256 }
- ${ batch_size >= 0 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.frame_builder(${num_users},
            onebitpsk.Frame(${num_antennas}, ${order}, ${payload_length}, ${pilot_repeats}),
            batch_size=${batch_size} or None)

documentation: |-
    Puts the messages into frames, for a One-Bit Precoder with Framed set. A frame has 256
    symbols of sync word, the pilots (Pilot Repeats x Antennas rounded up to a power of two), 32
    reference symbols and the payload. The first frame only sounds the channel.

    Input:
        A vector with a byte for each user.

    Output:
        The same, with a header before each payload.

    Parameters:
        Antennas, PSK Order, Payload Length, Pilot Repeats: the frame, the same in the builder,
            the precoder and every receiver.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
