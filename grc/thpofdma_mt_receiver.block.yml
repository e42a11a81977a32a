id: thpofdma_mt_receiver
label: MT Receiver
category: '[THP-OFDMA]/Receiver'
flags: [python]

parameters:
-   id: dims
    label: Dimensions
    dtype: raw
    default: thpofdma_dimensions_0
    hide: ${ 'part' if dims else 'none' }
-   id: user
    label: User
    dtype: int
    default: '0'

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ dims.n_rx * dims.n_subcarriers }

outputs:
-   label: bytes
    domain: stream
    dtype: byte
-   label: soft
    domain: stream
    dtype: complex
    optional: true

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) }
- ${ 0 <= user < dims.n_users }

templates:
    imports: from gnuradio import thpofdma
    make: thpofdma.mt_receiver(${dims}.n_subcarriers, ${dims}.n_rx, ${user})

documentation: |-
    The linear receiver of one mobile terminal (MT): filter, fold and slice.

    User: counted from 0.

    Port in: OFDM symbols (receive antenna, subcarrier) from the demodulator. Their "plan" tags set the filters.
    Port bytes: what entered the mapper for this user. Give it a Null Sink if only the soft symbols are wanted.
    Port soft: the symbols before slicing, around the odd integers. Tag "qam" gives their sizes.

file_format: 1
