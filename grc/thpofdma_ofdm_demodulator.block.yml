id: thpofdma_ofdm_demodulator
label: MIMO OFDM Demodulator
category: '[THP-OFDMA]/Receiver'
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
-   label: rx
    domain: stream
    dtype: complex
    multiplicity: ${ dims.n_rx }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ dims.n_rx * dims.n_subcarriers }

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) }
- ${ fft_len == 0 or fft_len >= dims.n_subcarriers }
- ${ len(carriers) in (0, dims.n_subcarriers) }
- ${ all(-(fft_len or dims.n_subcarriers) <= c < (fft_len or dims.n_subcarriers) for c in carriers) }
- ${ "no bin is used twice" and len({c % (fft_len or dims.n_subcarriers) for c in carriers}) == len(carriers) }

templates:
    imports: from gnuradio import thpofdma
    make: |-
        thpofdma.ofdm_demodulator(
            ${dims}.n_subcarriers, ${dims}.n_rx, ${dims}.cp_len, ${fft_len}, list(${carriers}))

documentation: |-
    Drops the cyclic prefix and takes the unitary FFT, for one user's antennas in step. It does not synchronise: the first sample must start a symbol.

    FFT Length: 0 means the number of subcarriers.
    Carriers: each subcarrier's FFT bin, where 0 is DC and -1 the bin below it. Empty means that subcarrier n is bin n.

    Ports rx: one sample stream for each antenna. Tags are read from the first.
    Port out: OFDM symbols (receive antenna, subcarrier).

file_format: 1
