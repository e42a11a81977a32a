id: thpofdma_error_meter
label: BER and MSE Meter
category: '[THP-OFDMA]/Instrumentation'
flags: [show_id, python]

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: bytes
    domain: stream
    dtype: byte
-   label: soft
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import thpofdma
    make: thpofdma.error_meter()

documentation: |-
    Measures one user's bit error rate and mean-square error, which is the folded distance from the symbol that was sent.

    Port sent: the bytes that entered the mapper.
    Ports bytes and soft: straight from that user's MT Receiver.

    Read it with a QT GUI Meter Table, a Function Probe or a Python Snippet: mse(), ber(), bits(), bit_errors(), symbols() and reset().

file_format: 1
