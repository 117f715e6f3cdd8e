id: onebitpsk_psk_source
label: Message Source
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: num_users
    label: Users
    dtype: real
    default: '16'
-   id: order
    label: Order
    dtype: real
    default: '8'
-   id: num_symbols
    label: Symbols
    dtype: real
    default: '0'
-   id: seed
    label: Seed
    dtype: real
    default: '0'
    hide: part
-   id: batch_size
    label: Batch Size
    dtype: real
    default: '0'
    hide: ${ 'none' if batch_size else 'part' }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ int(num_users) }

asserts:
- ${ all(whole % 1 == 0 for whole in (num_users, num_symbols, seed, batch_size)) }
- ${ 1 <= num_users <= 512 }
- ${ order in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ seed >= 0 }
- ${ batch_size >= 0 }
- ${ num_symbols >= 0 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.psk_source(${num_users}, ${order}, ${num_symbols}, ${seed},
            batch_size=${batch_size} or None)

documentation: |-
    Random messages for every user, for PSK or QAM.

    Output:
        A vector with a byte for each user.

    Parameters:
        Order: a power of two from 2 to 256.
        Symbols: how many vectors to make; 0 is endless.
        Seed: sources with the same seed give the same messages.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
