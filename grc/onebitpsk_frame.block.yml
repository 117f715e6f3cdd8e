id: onebitpsk_frame
label: Frame
category: '[One-Bit PSK]'
flags: [show_id, python]

parameters:
-   id: num_antennas
    label: Antennas
    dtype: real
    default: '128'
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
-   id: payload_length
    label: Payload Length
    dtype: real
    default: '2048'
-   id: pilot_repeats
    label: Pilot Repeats
    dtype: real
    default: '4'
-   id: ofdm
    label: OFDM Grid
    dtype: raw
    default: None
    hide: ${ 'none' if ofdm else 'part' }

value: ${ onebitpsk.Frame(num_antennas, order, payload_length or None, pilot_repeats, modulation, ofdm) }

asserts:
- ${ all(whole % 1 == 0 for whole in (num_antennas, payload_length, pilot_repeats)) }
- ${ 1 <= num_antennas <= 4096 }
- ${ modulation in ('psk', 'qam') }
- ${ order in ((4, 16, 64, 256) if modulation == 'qam' else (2, 4, 8, 16, 32, 64, 128, 256)) }
- ${ payload_length == 0 or 32 <= payload_length <= 2**24 }
- ${ 1 <= pilot_repeats <= 256 }

templates:
    imports: from gnuradio import onebitpsk
    var_make: |-
        self.${id} = ${id} = onebitpsk.Frame(${num_antennas}, ${order}, ${payload_length} or None, ${pilot_repeats}, ${modulation}, ${ofdm})

documentation: |-
    The layout of a frame, as a variable. Give its ID to the stations, or to the Frame Builder, the
    One-Bit Precoder and every Frame Receiver. ID.length is the frame's length in symbols.

    A frame has a sync word, the pilots, a reference and the payload.

    Parameters:
        Payload Length: a user's symbols in a frame. With OFDM set it to 0, which keeps the overhead
            below a quarter; 2048 suits a single carrier.
        Pilot Repeats: each lasts Antennas symbols, rounded up to a power of two.
        OFDM Grid: the ID of one, for a wideband frame. ID.length then counts OFDM symbols.

file_format: 1
