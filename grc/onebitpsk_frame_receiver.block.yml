id: onebitpsk_frame_receiver
label: Frame Receiver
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
    default: None
    hide: ${ 'none' if frame else 'part' }
-   id: num_antennas
    label: Antennas
    dtype: real
    default: '128'
    hide: ${ 'all' if frame else 'part' }
-   id: modulation
    label: Modulation
    dtype: string
    default: psk
    options: [psk, qam]
    option_labels: [PSK, QAM]
    hide: ${ 'all' if frame else 'part' }
-   id: order
    label: Order
    dtype: real
    default: '8'
    hide: ${ 'all' if frame else 'part' }
-   id: payload_length
    label: Payload Length
    dtype: real
    default: '2048'
    hide: ${ 'all' if frame else 'part' }
-   id: pilot_repeats
    label: Pilot Repeats
    dtype: real
    default: '4'
    hide: ${ 'all' if frame else 'part' }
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
-   id: fill_gaps
    label: Fill Gaps
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if fill_gaps else 'part' }
-   id: starts_with_stream
    label: Starts with Stream
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if fill_gaps else 'all' }
-   id: batch_size
    label: Batch Size
    dtype: real
    default: '0'
    hide: ${ 'none' if batch_size else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: byte
-   label: symbols
    domain: stream
    dtype: complex
    optional: true
-   id: report
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ all(whole % 1 == 0 for whole in (user, num_antennas, payload_length, pilot_repeats,
    samples_per_symbol, batch_size)) }
- ${ 1 <= num_antennas <= 4096 }
- ${ modulation in ('psk', 'qam') }
- ${ order in ((4, 16, 64, 256) if modulation == 'qam' else (2, 4, 8, 16, 32, 64, 128, 256)) }
- ${ 32 <= payload_length <= 2**20 }
- ${ 1 <= pilot_repeats <= 256 }
- ${ batch_size >= 0 }
- ${ 0 <= user < 512 }
- ${ 1 <= samples_per_symbol <= 256 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.frame_receiver(${user},
            ${frame} or onebitpsk.Frame(${num_antennas}, ${order}, ${payload_length}, ${pilot_repeats}, ${modulation}),
            samples_per_symbol=${samples_per_symbol}, rolloff=${rolloff}, fill_gaps=${fill_gaps},
            starts_with_stream=${fill_gaps} and ${starts_with_stream}, batch_size=${batch_size} or None)

documentation: |-
    One user's receiver: finds the frames, corrects timing, carrier offset, phase, gain and DC,
    detects the payload and measures the channel.

    Input:
        The user's samples.

    Output:
        out: the payload's messages, with the tag "payload_start".
        symbols: the corrected payload, for a constellation sink.
        report: the user's row of H, once a frame, for the CSI Collector.
        status: a dict for each frame time, with lock, snr_db, sinr_db, doppler and more.

    Parameters:
        User: which user this is, from 0.
        Frame: the ID of a Frame block. With None, the five fields below it describe the frame.
        Samples/Symbol: the length of the transmitter's pulse; 1 with OFDM.
        RRC Roll-off: None for a rectangular hold, or that of the filter after each DAC.
        Fill Gaps: give zeros for a lost frame, so that the output lines up with the sent
            stream. Otherwise only frames that were precoded for this user come out.
        Starts with Stream: the transmitter starts with this stream, as in a simulation. Gaps
            are then filled even before a first frame is found.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
