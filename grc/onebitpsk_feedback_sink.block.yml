id: onebitpsk_feedback_sink
label: Feedback Sink
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5571

inputs:
-   id: in
    domain: message

templates:
    imports: from gnuradio import onebitpsk
    make: onebitpsk.feedback_sink(${address})

documentation: |-
    Pushes messages over ZeroMQ to a Feedback Source. Unlike the stock PUSH Message Sink, it
    drops what nobody takes, and so never hangs.

    Input:
        in: messages, such as a Frame Receiver's reports.

file_format: 1
