id: thpofdma_link_settings
label: THP Link Settings
category: '[THP-OFDMA]/Link'
flags: [show_id, not_dsp, disable_bypass, python]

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
-   id: cp_len
    label: Cyclic Prefix
    dtype: int
    default: '0'
    hide: ${ 'none' if cp_len else 'part' }
-   id: data_symbols
    label: Data Symbols
    dtype: int
    default: '256'
-   id: coded
    label: Coding
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'None']
-   id: version
    label: Version
    dtype: int
    default: '1'
    options: ['3', '2', '1']
    option_labels: ['3: LDPC, resending', '2: predicts and adapts', '1: open loop']
-   id: resource_block
    label: Resource Block
    dtype: int
    default: '0'
    hide: ${ 'none' if resource_block else 'part' }

# The editor's value leaves out what a slip could spoil, so that the ports keep their wires.
value: ${ thpofdma.LinkSettings(*dims.shape, version=version if version in (2, 3) else 1) }

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) and dims.n_subcarriers >= 8 and dims.n_rx <= 16 and dims.n_tx <= 64 }
- ${ fft_len == 0 or dims.n_subcarriers + 12 <= fft_len <= 65536 }
- ${ cp_len == 0 or 2 <= cp_len <= (fft_len or thpofdma.LinkSettings(*dims.shape).fft_len) // 2 }
- ${ data_symbols in range(64, 4097, 8) }
- ${ version in (1, 2) or (version == 3 and coded) }
- ${ 0 <= resource_block <= (dims.n_subcarriers if version == 3 else 1) }

templates:
    imports: |-
        from gnuradio import thpofdma
        from gnuradio.thpofdma.link import companion as link_companion
    var_make: |-
        self.${id} = ${id} = link_companion.settings(${dims}, ${fft_len}, ${cp_len}, ${data_symbols}, ${coded}, ${version}, ${resource_block})

documentation: |-
    What a base station and its terminals agree on beforehand. Enter this block's ID as the Settings of each. Flowgraphs in other processes need the same values.

    Dimensions: gives the subcarriers, users and antennas. Its cyclic prefix is not used.
    FFT Length: 0 takes the smallest power of two that leaves a third of the band as guard. With the preset wide it takes that preset's FFT and prefix.
    Cyclic Prefix: in samples. 0 takes Subcarriers / 4 + 8. It must cover the channel and the radios' filters.
    Data Symbols: in a frame, a multiple of 8. Fewer follow a moving channel better, at more overhead.
    Coding: of the packets, which versions 1 and 2 may leave out. The header is always coded.
    Version: of the frame and the report. Choose 3, unless the other end has only an earlier one.
    Resource Block: in version 3, so many neighbouring subcarriers share their owners. 0 lets the link choose.

    The settings are fixed while the flowgraph runs.

file_format: 1
