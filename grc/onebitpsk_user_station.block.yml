id: onebitpsk_user_station
label: User Station
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: user
    label: User
    dtype: real
    default: '0'
-   id: frame
    label: Frame
    dtype: raw
    default: onebitpsk.Frame(32, 4)
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: real
    default: '1'
    hide: ${ 'part' if samples_per_symbol == 1 else 'none' }
-   id: rolloff
    label: RRC Roll-off
    dtype: raw
    default: None
    hide: ${ 'part' if rolloff is None else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: symbols
    domain: stream
    dtype: complex
    optional: true
-   id: out
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true
-   id: report
    domain: message
    optional: true

asserts:
- ${ user in range(512) }
- ${ samples_per_symbol in range(1, 257) }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.user_station(${user}, ${frame}, samples_per_symbol=${samples_per_symbol},
            rolloff=${rolloff})

documentation: |-
    One user's whole receiver: it finds the frames, measures the channel and decodes the packets.
    A frame tells its own modulation and code rate.

    Input:
        The user's samples.

    Output:
        symbols: the corrected payload, for a constellation sink.
        out: each packet, once and in order, as a PDU with user and sequence.
        status: a dict for each frame time, with lock, scheduled, order, code, snr_db, sinr_db,
            csi_age and doppler.
        report: once a frame, for the Base Station.

    Parameters:
        User: which user this is, from 0.
        Frame: the ID of a Frame block.
        Samples/Symbol: the length of the transmitter's pulse; 1 with OFDM.
        RRC Roll-off: None for a rectangular hold, or that of the filter after each DAC.

file_format: 1
