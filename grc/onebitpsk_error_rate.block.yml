id: onebitpsk_error_rate
label: Error Rate
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: num_users
    label: Users
    dtype: real
    default: '16'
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
-   id: window
    label: Window
    dtype: real
    default: '0'
    hide: ${ 'none' if window else 'part' }
-   id: batch_size
    label: Batch Size
    dtype: real
    default: '0'
    hide: ${ 'none' if batch_size else 'part' }

inputs:
-   label: sent
    domain: stream
    dtype: byte
    vlen: ${ int(num_users) }
-   label: detected
    domain: stream
    dtype: byte
    vlen: ${ int(num_users) }

outputs:
-   label: ser
    domain: stream
    dtype: float
    optional: true
-   label: ber
    domain: stream
    dtype: float
    optional: true
-   label: users
    domain: stream
    dtype: float
    vlen: ${ int(num_users) }
    optional: true
-   id: stats
    domain: message
    optional: true

asserts:
- ${ all(whole % 1 == 0 for whole in (num_users, window, batch_size)) }
- ${ 1 <= num_users <= 512 }
- ${ modulation in ('psk', 'qam') }
- ${ order in ((4, 16, 64, 256) if modulation == 'qam' else (2, 4, 8, 16, 32, 64, 128, 256)) }
- ${ batch_size >= 0 }
- ${ window >= 0 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.error_rate(${num_users}, ${order}, modulation=${modulation}, window=${window},
            batch_size=${batch_size} or None)

documentation: |-
    Counts each user's symbol and bit errors. The bits are those of the Bit Mapper.
    In a Python Snippet after the stop, print(self.ID.table()) shows the result.

    Input:
        sent, detected: vectors with a byte for each user.

    Output:
        ser, ber: the running rates over all users, for a QT GUI Number Sink.
        users: a vector of each user's running SER. Connect these three from the top; a Null
            Sink fills a gap.
        stats: a dict of the total counts and rates, after each batch.

    Parameters:
        Window: the running rates cover this many symbols; 0 means all so far.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
