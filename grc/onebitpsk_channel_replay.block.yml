id: onebitpsk_channel_replay
label: Channel Replay
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: num_users
    label: Users
    dtype: real
    default: '16'
-   id: num_antennas
    label: Antennas
    dtype: real
    default: '128'
-   id: coherence
    label: Coherence
    dtype: real
    default: '256'
-   id: normalize
    label: Normalize
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: variable
    label: Variable
    dtype: string
    default: ''
    hide: ${ 'none' if variable else 'part' }
-   id: axes
    label: Axes
    dtype: string
    default: ''
    hide: ${ 'none' if axes else 'part' }
-   id: csi_error
    label: CSI Error
    dtype: real
    default: '0.0'
    hide: ${ 'none' if csi_error else 'part' }
-   id: seed
    label: Seed
    dtype: real
    default: '0'
    hide: ${ 'part' if csi_error else 'all' }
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

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ int(num_users) }

asserts:
- ${ all(whole % 1 == 0 for whole in (num_users, num_antennas, coherence, seed, batch_size)) }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }
- ${ coherence >= 1 }
- ${ 0 <= csi_error <= 1 }
- ${ seed >= 0 }
- ${ batch_size >= 0 }
- ${ len(path) > 0 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.channel_replay(${path}, ${num_users}, ${num_antennas}, ${coherence},
            ${normalize}, variable=${variable} or None, axes=${axes} or None,
            csi_error=${csi_error}, seed=${seed}, batch_size=${batch_size} or None)
    callbacks:
    - try_set('csi_error', ${csi_error})

documentation: |-
    Attaches channel matrices from a file to the messages, and starts over at the file's end. It
    goes before the precoder.

    Input:
        A vector with a byte for each user.

    Output:
        The same, with the tags "channel" and "csi" on the first item of each coherence block.

    Parameters:
        File: .npy, .npz, MATLAB .mat, HDF5 or a text matrix.
        Coherence: symbols for each matrix.
        Normalize: scale each matrix to unit mean entry power, so that the SNR leaves out path
            loss.
        Variable: which matrix to take, if the file holds several.
        Axes: the file's order, such as antenna,user,realization. There are also subcarrier and
            iq. Empty means realization,user,antenna.
        CSI Error: e in csi = sqrt(1 - e) H + sqrt(e) CN(0, 1).
        Batch Size: the most items in one call; the output buffer holds two batches. 0 chooses
            for speed, and small values cut the delay.

file_format: 1
