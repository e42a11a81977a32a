id: thpofdma_thp_precoder
label: THP Precoder
category: '[THP-OFDMA]/Transmitter'
flags: [python]

parameters:
-   id: dims
    label: Dimensions
    dtype: raw
    default: thpofdma_dimensions_0
    hide: ${ 'part' if dims else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ dims.n_tx * dims.n_subcarriers }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ dims.n_tx * dims.n_subcarriers }

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) }

templates:
    imports: from gnuradio import thpofdma
    make: thpofdma.thp_precoder(${dims}.n_subcarriers, ${dims}.n_tx)

documentation: |-
    Tomlinson-Harashima precoding: subtracts earlier slots' interference, folds, and applies the forward filter. It runs the linear schemes too, which have no feedback.

    Port in: OFDM symbols (slot, subcarrier) from the OFDMA Mapper. Their "plan" tags set the filters.
    Port out: OFDM symbols (transmit antenna, subcarrier).

file_format: 1
