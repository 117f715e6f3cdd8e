id: onebitpsk_feedback_source
label: Feedback Source
category: '[One-Bit PSK]'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5571

outputs:
-   id: out
    domain: message
    optional: true

templates:
    imports: from gnuradio import onebitpsk
    make: onebitpsk.feedback_source(${address})

documentation: |-
    Binds a ZeroMQ PULL socket, and gives the PMTs that come. Unlike the stock PULL Message
    Source, it logs and ignores what is malformed or cut off. There is no authentication, so bind
    it only to a network that you trust.

    Output:
        out: the messages, such as reports for the Base Station.

file_format: 1
