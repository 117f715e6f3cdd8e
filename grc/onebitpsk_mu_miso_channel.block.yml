id: onebitpsk_mu_miso_channel
label: MU-MISO Channel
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
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15.0'
-   id: seed
    label: Seed
    dtype: real
    default: '0'
    hide: part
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
    dtype: complex
    vlen: ${ int(num_antennas) }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ int(num_users) }

asserts:
- ${ all(whole % 1 == 0 for whole in (num_users, num_antennas, seed, batch_size)) }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ seed >= 0 }
- ${ batch_size >= 0 }
- ${ snr_db >= -300 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.mu_miso_channel(${num_users}, ${num_antennas}, ${snr_db}, ${seed}, ofdm=${ofdm},
            batch_size=${batch_size} or None)
    callbacks:
    - try_set('snr_db', ${snr_db})

documentation: |-
    The simulated downlink, y = H x / sqrt(2 Nt) + z.

    Input:
        A vector with a complex value for each antenna. H comes from the "channel" tags of a
            fading or Channel Replay block before the precoder. Taps are convolved in time.

    Output:
        A vector with a complex value for each user.

    Parameters:
        SNR: the power with all antennas on, over one user's noise power. float('inf') means no
            noise.
        OFDM Grid: needed only for channels that are given by subcarrier.
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
