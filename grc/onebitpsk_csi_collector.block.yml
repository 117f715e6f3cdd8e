id: onebitpsk_csi_collector
label: CSI Collector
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
-   id: lead
    label: Lead (frames)
    dtype: raw
    default: None
    hide: ${ 'part' if lead is None else 'none' }

inputs:
-   id: report
    domain: message

outputs:
-   id: csi
    domain: message
    optional: true

asserts:
- ${ all(whole % 1 == 0 for whole in (num_users, num_antennas)) }
- ${ 1 <= num_users <= 512 }
- ${ 1 <= num_antennas <= 4096 }

templates:
    imports: from gnuradio import onebitpsk
    make: |-
        onebitpsk.csi_collector(${num_users}, ${num_antennas}, lead=${lead})

documentation: |-
    Joins the users' rows of H into CSI for the precoder. It publishes once all users have
    reported, or as soon as one reports twice, so a late or missing user does not stall the
    rest.

    Input:
        report: the messages of every Frame Receiver.

    Output:
        csi: the matrix as a PDU. A silent user keeps its last row, or zeros.

    Parameters:
        Users, Antennas: the size of the matrix.
        Lead: predict the channel for so many frames after the newest pilots. 1.5 is about the
            middle of the next payload. None gives the last reports.

file_format: 1
