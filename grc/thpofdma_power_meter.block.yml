id: thpofdma_power_meter
label: Power Meter
category: '[THP-OFDMA]/Instrumentation'
flags: [show_id, python]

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

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) }

templates:
    imports: from gnuradio import thpofdma
    make: thpofdma.power_meter(${dims}.n_subcarriers, ${dims}.n_tx)

documentation: |-
    Measures the THP Precoder's mean output power per OFDM symbol, summed over antennas and subcarriers. It is linear, in the units of a plan's power.

    Read it with a QT GUI Meter Table, a Function Probe or a Python Snippet: power() and reset().

file_format: 1
