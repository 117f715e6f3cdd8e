id: onebitpsk_ofdm
label: OFDM Grid
category: '[One-Bit PSK]'
flags: [show_id, python]

parameters:
-   id: fft_length
    label: FFT Length
    dtype: real
    default: '1024'
-   id: occupied
    label: Occupied
    dtype: real
    default: '600'
-   id: prefix_length
    label: Prefix Length
    dtype: real
    default: '72'

value: ${ onebitpsk.Ofdm(fft_length, occupied, prefix_length) }

asserts:
- ${ fft_length in (16, 32, 64, 128, 256, 512, 1024, 2048, 4096) }
- ${ occupied in range(2, int(fft_length), 2) }
- ${ prefix_length in range(int(fft_length) + 1) }

templates:
    imports: from gnuradio import onebitpsk
    var_make: self.${id} = ${id} = onebitpsk.Ofdm(${fft_length}, ${occupied}, ${prefix_length})

documentation: |-
    An OFDM grid, as a variable. Give its ID to the fading block, the One-Bit Precoder and the
    OFDM Demodulator, or to a Frame. ID.length is a symbol's length with its prefix.

    Parameters:
        Occupied: subcarriers, half on each side of DC, which stays empty.

file_format: 1
