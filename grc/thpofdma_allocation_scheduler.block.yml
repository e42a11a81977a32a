id: thpofdma_allocation_scheduler
label: Allocation Scheduler
category: '[THP-OFDMA]/Transmitter'
flags: [python]

parameters:
-   id: dims
    label: Dimensions
    dtype: raw
    default: thpofdma_dimensions_0
    hide: ${ 'part' if dims else 'none' }
-   id: channel
    label: Channel
    dtype: raw
    default: companion.draw(thpofdma_dimensions_0)
-   id: scheme
    label: Scheme
    dtype: string
    default: "'thp-lin'"
    options: ["'thp-lin'", "'thp-eigen'", "'thp-tx'", "'bd'", "'zf-tx'", "'lin-lin'", "'thp-loaded'"]
    option_labels: [thp-lin, thp-eigen, thp-tx, bd, zf-tx, lin-lin, thp-loaded]
-   id: mse
    label: Target MSE
    dtype: real_vector
    default: '0.25'
-   id: noise_power
    label: Noise Power
    dtype: real_vector
    default: '1.0'
-   id: qam
    label: QAM Size
    dtype: int_vector
    default: '16'
    options: ['4', '16', '64', '256', '1024']
-   id: streams
    label: Streams
    dtype: int
    default: '0'
    hide: ${ 'none' if streams else 'part' }
-   id: subcarriers
    label: Subcarriers per User
    dtype: int_vector
    default: '[]'
    hide: ${ 'part' if subcarriers == [] else 'none' }
-   id: bits
    label: Bits per User
    dtype: int_vector
    default: '[]'
    hide: ${ 'part' if bits == [] else 'none' }
-   id: csi_error
    label: Channel Error
    dtype: real_vector
    default: '0'
    hide: ${ 'none' if any(csi_error) else 'part' }
-   id: resource_block
    label: Resource Block
    dtype: int
    default: '1'
    hide: ${ 'part' if resource_block == 1 else 'none' }

inputs:
-   id: channel
    domain: message
    optional: true
-   id: targets
    domain: message
    optional: true
-   id: applied
    domain: message
    optional: true

outputs:
-   id: plan
    domain: message

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) }
- ${ channel is None or getattr(channel, 'shape', None) == dims.shape }
- ${ scheme in thpofdma.SCHEMES or ':' in scheme }
- ${ len(mse) in (1, dims.n_users) and all(0 < each < float('inf') for each in mse) }
- ${ len(noise_power) in (1, dims.n_users) and all(0 < each < float('inf') for each in noise_power) }
- ${ len(qam) in (1, dims.n_users) and set(qam) <= {4, 16, 64, 256, 1024} }
- ${ 0 <= streams <= min(dims.n_rx, dims.n_tx) }
- ${ len(subcarriers) in (0, 1, dims.n_users) and all(1 <= each <= dims.n_subcarriers for each in subcarriers) }
- ${ len(bits) in (0, 1, dims.n_users) and all(each > 0 and each % 2 == 0 for each in bits) }
- ${ not len(bits) or scheme == 'thp-loaded' or ':' in scheme }
- ${ len(csi_error) in (1, dims.n_users) and all(0 <= each <= 1e6 for each in csi_error) }
- ${ 1 <= resource_block <= dims.n_subcarriers }

templates:
    imports: |-
        from gnuradio import thpofdma
        from gnuradio.thpofdma.blocks import companion
    make: |-
        thpofdma.allocation_scheduler(
            ${dims}.shape, ${channel or None}, ${scheme}, ${mse}, ${noise_power}, ${qam},
            (${streams}) or None, list(${subcarriers}) or None,
            list(${bits}) or None, ${csi_error}, ${resource_block})
    # Companion would turn the keyword in `mse=mse` into `self.mse`, so the names are quoted.
    callbacks:
    - set_channel(${channel or None})
    - >-
        set_targets(**{'scheme': ${scheme}, 'mse': ${mse}, 'noise_power': ${noise_power},
        'qam': ${qam}, 'streams': (${streams}) or None, 'subcarriers': list(${subcarriers}) or None,
        'bits': list(${bits}) or None, 'csi_error': ${csi_error},
        'resource_block': ${resource_block}})

documentation: |-
    Plans the downlink: who gets which subcarriers and streams, through which filters, for the least power that meets every user's MSE. It plans at the start, and whenever the channel or a target changes. A change that cannot be served is logged, and the last good plan stays.

    Channel: the ID of a THP Channel State block, or any array (subcarrier, user, rx, tx). The default is the same draw as the MU-MIMO Channel's. None waits for a message.
    Scheme: choose one, enter a variable that holds its name, or name your own function as 'package.module:function'.
    Target MSE: per stream, for QAM on the odd integers.
    Noise Power: per receive antenna and subcarrier, linear, in the channel's units.
    Streams: a user's streams on each of its subcarriers. 0 means as many as fit.
    Subcarriers per User: empty means an even share.
    Bits per User: in an OFDM symbol, for thp-loaded, which chooses the slots and QAM sizes. Empty means what the three settings above it carry.
    Channel Error: the power of the error in Channel over the user's mean, linear (0.0032 is -25 dB). The MSE then holds on average over that error.
    Resource Block: so many neighbouring subcarriers share their owners and QAM sizes. Subcarriers and bits are rounded up to whole blocks.
    All of these but Streams and Resource Block take one value, or a list with one for each user.

    Port channel: a PDU from thpofdma.channel_to_pmt().
    Port targets: a dictionary or a pair, such as (mse . 0.1). It can name only a built-in scheme.
    Port applied: connect the mapper's port of that name, or a finite flowgraph will not end.
    Port plan: to the OFDMA Mapper, and to any displays.

file_format: 1
