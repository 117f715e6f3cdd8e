id: onebitpsk_packet_receiver
label: Packet Receiver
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

inputs:
-   label: in
    domain: stream
    dtype: byte

outputs:
-   id: out
    domain: message
    optional: true

asserts:
- ${ user in range(512) }

templates:
    imports: from gnuradio import onebitpsk
    make: onebitpsk.packet_receiver(${user}, ${frame})

documentation: |-
    Finds one user's packets in its payloads. ID.lost_packets counts those that never came whole.

    Input:
        The messages of a Frame Receiver.

    Output:
        out: a PDU for each packet whose CRC holds, with "user" and "sequence" in its dict.

    Parameters:
        Frame: the ID of a Frame block.

file_format: 1
