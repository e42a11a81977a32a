id: thpofdma_dimensions
label: THP Dimensions
category: '[THP-OFDMA]/Variables'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
-   id: preset
    label: Preset
    dtype: enum
    default: S2
    options: [S1, S2, S3, wide, custom]
    option_labels: ['S1 (N 64, 2 x 1)', 'S2 (N 32, 4 x 2)', 'S3 (N 16, 8 x 4)', 'wide (N 192, 4 x 2)', Custom]
-   id: n_users
    label: Users
    dtype: int
    default: '16'
-   id: n_subcarriers
    label: Subcarriers
    dtype: int
    default: '32'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: n_tx
    label: Transmit Antennas
    dtype: int
    default: '4'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: n_rx
    label: Antennas per User
    dtype: int
    default: '2'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: cp_len
    label: Cyclic Prefix
    dtype: int
    default: '8'
    hide: ${ 'none' if preset == 'custom' else 'all' }

# Companion drops the wires of every block whose dimensions have no value. So that a slip in the
# symbol's lengths costs no wiring, the editor's value is clamped and the asserts report the slip.
value: >-
    ${ companion.preset(preset, n_users) if preset != 'custom' else thpofdma.Dimensions(
    max(n_subcarriers, 1), n_users, n_rx, n_tx, max(min(cp_len, n_subcarriers), 0)) }

asserts:
- ${ n_users >= 1 }
- ${ preset != 'custom' or min(n_subcarriers, n_tx, n_rx) >= 1 }
- ${ preset != 'custom' or 0 <= cp_len <= n_subcarriers }

templates:
    imports: |-
        from gnuradio import thpofdma
        from gnuradio.thpofdma.blocks import companion
    var_make: |-
        % if preset == 'custom':
        self.${id} = ${id} = thpofdma.Dimensions(${n_subcarriers}, ${n_users}, ${n_rx}, ${n_tx}, ${cp_len})
        % else:
        self.${id} = ${id} = companion.preset('${preset}', ${n_users})
        % endif

documentation: |-
    The sizes of one downlink. Every other THP-OFDMA block takes this variable, and its ports follow it.

    Preset: the paper's scenarios, as subcarriers N and transmit x receive antennas, with a cyclic prefix of N / 4. "wide" is the 20 MHz case: set Users to 8 for the command line's. It has its own subcarrier spacing and users spread over 20 dB, and its prefix is N - 1.
    Cyclic Prefix: in samples. A channel from a file usually needs Subcarriers - 1.

    Expressions can read its n_subcarriers, n_users, n_rx, n_tx and cp_len. The sizes are fixed while the flowgraph runs.

file_format: 1
