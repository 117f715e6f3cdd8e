id: onebitpsk_precoder
label: One-Bit Precoder
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: num_users
    label: Users
    dtype: real
    default: '16'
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
-   id: method
    label: Method
    dtype: string
    default: auto
    options: [auto, iht-bf, iht, relax-descent, qzf, qmmse, qmrt, symbol-scaling, squid, c2po,
        ide2, exhaustive, zf, mmse, box-limit]
-   id: threshold
    label: Threshold
    dtype: real
    default: '3.0'
    hide: ${ 'part' if method in ('auto', 'iht-bf', 'iht') and antenna_selection else 'all' }
-   id: max_iterations
    label: Max Iterations
    dtype: real
    default: '12'
    hide: ${ 'part' if method in ('auto', 'iht-bf', 'iht') else 'all' }
-   id: iterations
    label: Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if method in ('auto', 'relax-descent') else 'all' }
-   id: passes
    label: Passes
    dtype: raw
    default: None
    hide: ${ 'part' if method in ('auto', 'relax-descent') else 'all' }
-   id: rescue_passes
    label: Rescue Passes
    dtype: real
    default: '12'
    hide: ${ 'part' if method in ('auto', 'relax-descent') else 'all' }
-   id: search_moves
    label: Search Moves
    dtype: raw
    default: None
    hide: ${ 'part' if method in ('auto', 'relax-descent') else 'all' }
-   id: gain_db
    label: Gain (dB)
    dtype: raw
    default: '0.0'
    hide: ${ 'part' if method in ('auto', 'relax-descent', 'qzf', 'qmmse', 'qmrt', 'zf', 'mmse') else 'all' }
-   id: give_up_db
    label: Give Up Below (dB)
    dtype: real
    default: '35.0'
    hide: ${ 'part' if method in ('auto', 'relax-descent') else 'all' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15.0'
    hide: ${ 'none' if method in ('qmmse', 'mmse', 'squid', 'ide2') else 'all' }
-   id: antenna_selection
    label: Antenna Selection
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if method in ('auto', 'iht-bf', 'iht', 'relax-descent', 'exhaustive') else 'all' }
-   id: dac
    label: DAC
    dtype: string
    default: auto
    hide: ${ 'part' if dac == 'auto' else 'none' }
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '1.0'
    hide: ${ 'part' if amplitude == 1 else 'none' }
-   id: frame
    label: Frame
    dtype: raw
    default: None
    hide: ${ 'none' if frame else 'part' }
-   id: framed
    label: Framed
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'all' if frame else 'none' if framed else 'part' }
-   id: payload_length
    label: Payload Length
    dtype: real
    default: '2048'
    hide: ${ 'all' if frame else 'part' if framed else 'all' }
-   id: pilot_repeats
    label: Pilot Repeats
    dtype: real
    default: '4'
    hide: ${ 'all' if frame else 'part' if framed else 'all' }
-   id: wait_for_csi
    label: Wait for CSI
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if wait_for_csi else 'part' }
-   id: csi_timeout
    label: CSI Timeout (s)
    dtype: real
    default: '2.0'
    hide: ${ 'part' if (frame or framed) and wait_for_csi else 'all' }
-   id: threads
    label: Threads
    dtype: real
    default: '1'
    hide: ${ 'part' if method in ('auto', 'iht-bf', 'iht', 'relax-descent') else 'all' }
-   id: backend
    label: Backend
    dtype: enum
    default: 'auto'
    options: [auto, numpy]
    option_labels: [Native, NumPy]
    hide: ${ 'part' if method in ('auto', 'iht-bf', 'iht', 'relax-descent') else 'all' }
-   id: ofdm
    label: OFDM Grid
    dtype: raw
    default: None
    hide: ${ 'none' if ofdm else 'part' }
-   id: batch_size
    label: Batch Size
    dtype: real
    default: '0'
    hide: ${ 'none' if batch_size else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ int(num_users) }
-   id: csi
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ int(num_antennas) }

asserts:
- ${ all(whole % 1 == 0 for whole in (num_users, num_antennas, max_iterations, rescue_passes, payload_length, pilot_repeats, threads, batch_size)) }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ modulation in ('psk', 'qam') }
- ${ order in ((4, 16, 64, 256) if modulation == 'qam' else (2, 4, 8, 16, 32, 64, 128, 256)) }
- ${ 32 <= payload_length <= 2**20 }
- ${ 1 <= pilot_repeats <= 256 }
- ${ batch_size >= 0 }
- ${ method in ('auto', 'iht-bf', 'iht', 'relax-descent', 'qzf', 'qmmse', 'qmrt', 'symbol-scaling',
    'squid', 'c2po', 'ide2', 'exhaustive', 'zf', 'mmse', 'box-limit') }
- ${ method != 'exhaustive' or (num_users <= 8 and num_antennas <= (8 if antenna_selection else 12)) }
- ${ modulation == 'psk' or method not in ('iht-bf', 'iht', 'symbol-scaling', 'exhaustive') }
- ${ threshold >= 0 }
- ${ max_iterations >= 1 }
- ${ iterations is None or iterations in range(10001) }
- ${ passes is None or passes in range(1, 1001) }
- ${ search_moves is None or search_moves in range(100001) }
- ${ rescue_passes >= 0 }
- ${ 0.1 <= give_up_db <= 200 }
- ${ amplitude >= 0 }
- ${ csi_timeout >= 0.001 }
- ${ 1 <= threads <= 256 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.precoder(${num_users}, ${num_antennas}, ${order},
            None if ${method} == 'auto' else ${method}, ${amplitude}, modulation=${modulation},
            frame=${frame} or (onebitpsk.Frame(${num_antennas}, ${order}, ${payload_length}, ${pilot_repeats}, ${modulation}) if ${framed} else None),
            wait_for_csi=${wait_for_csi}, csi_timeout=${csi_timeout}, batch_size=${batch_size} or None,
            antenna_selection=${antenna_selection}, snr_db=${snr_db}, threads=${threads},
            backend='${backend}', ofdm=${ofdm})
        self.${id}.set_options(threshold=${threshold}, max_iterations=${max_iterations},
            iterations=${iterations}, passes=${passes}, rescue_passes=${rescue_passes},
            search_moves=${search_moves}, gain_db=${gain_db}, give_up_db=${give_up_db},
            dac=None if ${dac} == 'auto' else ${dac})
    callbacks:
    - try_set('method', None if ${method} == 'auto' else ${method})
    - try_set('dac', None if ${dac} == 'auto' else ${dac})
    - try_set('amplitude', ${amplitude})
    - try_set('snr_db', ${snr_db})
    - try_set('threshold', ${threshold})
    - try_set('max_iterations', ${max_iterations})
    - try_set('iterations', ${iterations})
    - try_set('passes', ${passes})
    - try_set('rescue_passes', ${rescue_passes})
    - try_set('search_moves', ${search_moves})
    - try_set('gain_db', ${gain_db})
    - try_set('give_up_db', ${give_up_db})
    - try_set('antenna_selection', ${antenna_selection})
    - try_set('threads', ${threads})

documentation: |-
    Chooses DAC levels that put each user's received point into the decision region of its
    message.

    Input:
        in: a vector with a byte for each user. A "csi" tag holds from its own item.
        csi: a users x antennas matrix as a PDU, a complex vector or a list of rows. It holds
            from the next item. Unusable CSI is logged, and the last good matrix stays.

    Output:
        A vector with a complex value for each antenna. These are the DAC's levels times
            Amplitude. With QAM, "gain" tags tell the Detector each user's gain.

    Parameters:
        Method: iht-bf is Park and Hong's; relax-descent needs the least SNR. auto is the first
            where it applies, else the second. zf, mmse and box-limit are not one-bit.
            A variable here switches the method while running.
        Threshold, Max Iterations: of the hard thresholding in iht-bf and iht.
        Iterations, Passes: the relaxing and the rounding passes of relax-descent. None chooses
            them for the link.
        Rescue Passes, Search Moves: its search on a vector that falls short, and on every vector.
        Gain: moves the gain that it plans with QAM or OFDM. A list moves each user's gain, also
            with PSK and with the linear methods.
        Give Up Below: how far below the median user one may be and still be served.
        SNR: what qmmse, mmse, squid and ide2 assume.
        Antenna Selection: whether a DAC may send 0.
        DAC: such as 4-level or 8-phase. auto is 3 levels, or 2 for the baselines.
        Frame: the ID of a Frame block, if the input comes from a Frame Builder. The block then
            sends the sync word and pilots, ignores tags, and takes up CSI at the start of a frame.
        Framed, Payload Length, Pilot Repeats: the same without a Frame block.
        Wait for CSI: hold the stream until there is CSI, instead of sending zeros. With frames,
            wait up to CSI Timeout for the CSI of each frame, which makes a simulation
            repeatable.
        Threads: cores for each batch. The output is the same.
        OFDM Grid: the ID of one. Its occupied subcarriers take one item each, and the symbol goes
            out with its prefix. CSI may then be taps or subcarriers.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
