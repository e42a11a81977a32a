id: thpofdma_ofdm_modulator
label: MIMO OFDM Modulator
category: '[THP-OFDMA]/Transmitter'
flags: [python]

parameters:
-   id: dims
    label: Dimensions
    dtype: raw
    default: thpofdma_dimensions_0
    hide: ${ 'part' if dims else 'none' }
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '0'
    hide: ${ 'none' if fft_len else 'part' }
-   id: carriers
    label: Carriers
    dtype: int_vector
    default: '[]'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ dims.n_tx * dims.n_subcarriers }

outputs:
-   label: tx
    domain: stream
    dtype: complex
    multiplicity: ${ dims.n_tx }

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) }
- ${ fft_len == 0 or fft_len >= dims.n_subcarriers }
- ${ len(carriers) in (0, dims.n_subcarriers) }
- ${ all(-(fft_len or dims.n_subcarriers) <= c < (fft_len or dims.n_subcarriers) for c in carriers) }
- ${ "no bin is used twice" and len({c % (fft_len or dims.n_subcarriers) for c in carriers}) == len(carriers) }

templates:
    imports: from gnuradio import thpofdma
    make: |-
        thpofdma.ofdm_modulator(
            ${dims}.n_subcarriers, ${dims}.n_tx, ${dims}.cp_len, ${fft_len}, list(${carriers}))

documentation: |-
    Unitary inverse FFT and cyclic prefix, for all transmit antennas in step.

    FFT Length: 0 means the number of subcarriers.
    Carriers: each subcarrier's FFT bin, where 0 is DC and -1 the bin below it. Empty means that subcarrier n is bin n.

    Port in: OFDM symbols (transmit antenna, subcarrier).
    Ports tx: one sample stream for each antenna. Tags move to their symbol's first sample, on every output.

file_format: 1
