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
    options: [auto, iht-bf, iht, relax-descent, qzf, qmmse, qmrt, msm, symbol-scaling, squid,
        c2po, ide2, exhaustive, branch-and-bound, zf, mmse, box-limit]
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
    label: Drop Below (dB)
    dtype: real
    default: '35.0'
    hide: ${ 'part' if method in ('auto', 'relax-descent') else 'all' }
-   id: objective
    label: Objective
    dtype: string
    default: margin
    options: [margin, rate]
    hide: ${ 'all' if method not in ('auto', 'relax-descent') else 'part' if objective == 'margin' else 'none' }
-   id: time_limit
    label: Time Limit (s)
    dtype: real
    default: '10.0'
    hide: ${ 'none' if method == 'branch-and-bound' else 'all' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15.0'
    hide: ${ 'none' if method in ('qmmse', 'mmse', 'squid', 'ide2') or objective != 'margin' else 'all' }
-   id: antenna_selection
    label: Antenna Selection
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if method in ('auto', 'iht-bf', 'iht', 'relax-descent', 'exhaustive', 'branch-and-bound') else 'all' }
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
- ${ method in ('auto', 'iht-bf', 'iht', 'relax-descent', 'qzf', 'qmmse', 'qmrt', 'msm', 'symbol-scaling',
    'squid', 'c2po', 'ide2', 'exhaustive', 'branch-and-bound', 'zf', 'mmse', 'box-limit') }
- ${ method != 'exhaustive' or (num_users <= 8 and num_antennas <= (8 if antenna_selection else 12)) }
- ${ modulation == 'psk' or method not in ('iht-bf', 'iht', 'symbol-scaling', 'exhaustive', 'branch-and-bound') }
- ${ threshold >= 0 }
- ${ max_iterations >= 1 }
- ${ iterations is None or iterations in range(10001) }
- ${ passes is None or passes in range(1, 1001) }
- ${ search_moves is None or search_moves in range(100001) }
- ${ rescue_passes >= 0 }
- ${ 0.1 <= give_up_db <= 200 }
- ${ objective in ('margin', 'rate') }
- ${ time_limit >= 0.001 }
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
            objective=${objective}, time_limit=${time_limit},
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
    - try_set('objective', ${objective})
    - try_set('time_limit', ${time_limit})
    - try_set('antenna_selection', ${antenna_selection})
    - try_set('threads', ${threads})

documentation: |-
    Chooses the DAC levels that put each user's received point into the decision
    region of its symbol.

    Input:
        in: a vector with one symbol index for each user. A "csi" tag gives the
            channel from its own item on.
        csi: the channel as a message, which holds from the next item on. It is
            a users x antennas matrix, as a PDU, a complex vector or a list of
            rows. Unusable CSI is logged, and the last good matrix stays.

    Output:
        out: a vector with one complex DAC level for each antenna. With QAM,
            "gain" tags tell each user's gain to the Detector.

    Parameters:
        Users: the number of users, K.
        Antennas: the number of transmit antennas, Nt.
        Modulation: PSK or QAM.
        Order: the number of constellation points. It is a power of two from 2
            to 256, and with QAM 4, 16, 64 or 256.
        Method: auto takes iht-bf, the method of Park and Hong, for
            single-carrier PSK with two or three levels. It takes relax-descent
            otherwise. Choose relax-descent for PSK too, as it needs 6 dB less
            SNR on the default link. zf, mmse and box-limit are unquantised
            references. A variable here switches the method while running.
        Threshold, Max Iterations: the settings of the hard thresholding in
            iht-bf and iht.
        Iterations, Passes: how many passes relax-descent makes with continuous
            amplitudes, and then on the DAC's levels. None chooses them for the
            link.
        Search Moves: the moves of its tabu search on every vector, on a single
            carrier only. None chooses them for the link.
        Rescue Passes: the limit of its further search on a vector with too
            small a margin, on a single carrier only. 0 makes the time per
            vector constant.
        Gain (dB): an offset on the precoding gain, or a list with one for each
            user. The linear methods and single-carrier PSK always use the full
            power, so for them only the differences within a list have an
            effect.
        Drop Below (dB): relax-descent drops a user whose channel is this far
            below the median user's.
        Objective: what relax-descent aims at. margin gives the least error rate
            without a code. rate is for a coded link, and takes the SNR into
            account. With PSK, choose relax-descent as the method too.
        Time Limit (s): the most time that branch-and-bound spends on a vector.
        SNR (dB): the SNR that qmmse, mmse, squid, ide2 and the objective rate
            assume.
        Antenna Selection: whether I and Q may be 0. No leaves two levels.
        DAC: the alphabet, such as 4-level or 8-phase. auto is the three levels
            -1, 0 and 1, and two levels for the baselines.
        Amplitude: the factor on the DAC levels. A radio needs less than 1.
        Frame: the ID of a Frame block, if the input comes from a Frame Builder.
            The block then sends the sync word and the pilots, and ignores "csi"
            tags. It takes the newest CSI message after each frame's pilots, and
            keeps it for that frame's payload.
        Framed, Payload Length, Pilot Repeats: another way to give the frame,
            without a Frame block.
        Wait for CSI: whether to hold the stream until there is CSI. Otherwise
            zeros go out until then. With frames, each frame waits for the CSI
            of the frame before, which makes a simulation repeatable.
        CSI Timeout (s): the longest time for which a frame waits.
        Threads: the number of cores to use. The output does not depend on it.
        Backend: the C++ kernel, or the slow NumPy version that states the
            algorithm.
        OFDM Grid: the ID of an OFDM Grid block. One item for each occupied
            subcarrier then makes an OFDM symbol, which goes out with its cyclic
            prefix. CSI may be taps or subcarriers.
        Batch Size: the most items in one call of the block. 0 chooses it for
            speed, or takes about a third of a frame. A small value shortens the
            delay.

file_format: 1
