id: thpofdma_channel
label: THP Channel State
category: '[THP-OFDMA]/Variables'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
-   id: dims
    label: Dimensions
    dtype: raw
    default: thpofdma_dimensions_0
    hide: ${ 'part' if dims else 'none' }
-   id: source
    label: Source
    dtype: enum
    default: cell
    options: [cell, file]
    option_labels: [Draw from the cell, File]
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ 'none' if source == 'cell' else 'all' }
-   id: spacing
    label: Subcarrier Spacing (Hz)
    dtype: real
    default: '156.25e3'
    hide: ${ 'part' if source == 'cell' and not companion.has_own_cell(dims) else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: variable
    label: Array Name
    dtype: string
    hide: ${ 'all' if source != 'file' else 'none' if variable else 'part' }
-   id: axes
    label: Axes
    dtype: string
    hide: ${ 'all' if source != 'file' else 'none' if axes else 'part' }
-   id: snapshot
    label: Snapshot
    dtype: int
    default: '0'
    hide: ${ 'all' if source != 'file' else 'none' if snapshot else 'part' }
-   id: index
    label: Other Indices
    dtype: string
    hide: ${ 'all' if source != 'file' else 'none' if index else 'part' }
-   id: users
    label: Users
    dtype: string
    hide: ${ 'all' if source != 'file' else 'none' if users else 'part' }
-   id: skip_subcarriers
    label: Skip Subcarriers
    dtype: string
    hide: ${ 'all' if source != 'file' else 'none' if skip_subcarriers else 'part' }
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '0'
    hide: ${ 'all' if source != 'file' else 'none' if fft_len else 'part' }
-   id: path_spacing
    label: Spacing for Paths (Hz)
    dtype: real
    default: '0'
    hide: ${ 'all' if source != 'file' else 'none' if path_spacing else 'part' }
-   id: delays
    label: Delays
    dtype: string
    hide: ${ 'all' if source != 'file' else 'none' if delays else 'part' }
-   id: dc
    label: DC Is Stored
    dtype: enum
    default: first
    options: [first, middle]
    option_labels: [First (keep the order), In the middle]
    hide: ${ 'all' if source != 'file' else 'none' if dc == 'middle' else 'part' }

value: >-
    ${ companion.brief(companion.draw(dims, seed, spacing) if source == 'cell' else
    companion.preview(dims, path, variable, axes, snapshot, index, users, skip_subcarriers, fft_len,
    path_spacing, delays, dc)) }

asserts:
- ${ isinstance(dims, thpofdma.Dimensions) }
- ${ source != 'cell' or seed >= 0 }
- ${ source != 'cell' or spacing > 0 }
- ${ source != 'file' or snapshot >= 0 }

templates:
    imports: |-
        from gnuradio import thpofdma
        from gnuradio.thpofdma.blocks import companion
    var_make: |-
        <%! import os %>\
        % if source == 'cell':
        self.${id} = ${id} = companion.draw(${dims}, ${seed}, ${spacing})
        % else:
        self.${id} = ${id} = companion.load(${dims}, ${path}, ${variable}, ${axes}, ${snapshot}, ${index}, ${users}, ${skip_subcarriers}, ${fft_len}, ${path_spacing}, ${delays}, '${dc}', ${repr(os.getcwd())})
        % endif
    callbacks:
    - |-
        <%! import os %>\
        % if source == 'cell':
        self.set_${id}(companion.draw(${dims}, ${seed}, ${spacing}))
        % else:
        self.set_${id}(companion.load(${dims}, ${path}, ${variable}, ${axes}, ${snapshot}, ${index}, ${users}, ${skip_subcarriers}, ${fft_len}, ${path_spacing}, ${delays}, '${dc}', ${repr(os.getcwd())}))
        % endif

documentation: |-
    The frequency response H (subcarrier, user, rx antenna, tx antenna). Enter this block's ID as the Channel of both the Allocation Scheduler and the MU-MIMO Channel.

    Draw from the cell: users from 10 to 100 m away, with Rayleigh multipath. With a preset and 16 users, a seed gives the same channel as on the command line.
    File: .npy, .npz, MATLAB or HDF5, of the sizes in the dimensions block. A name without a folder is looked up where Companion was started.
    Array Name: needed only if several arrays could be the channel.
    Axes: the stored order, such as user,subcarrier,rx,tx or user,rx,tx,tap, or sionna, or quadriga. Empty means subcarrier,user,rx,tx.
    Snapshot: the index on the axis named snapshot.
    Other Indices: those on other extra axes, such as batch=1,symbol=3. Empty means 0 on each.
    Users: those to keep, such as 0-15,40. Empty means all.
    Skip Subcarriers: those to leave unused, such as 0-2,61.
    FFT Length: the number of subcarriers, for a file of taps or paths; otherwise 0.
    Spacing for Paths: the subcarrier spacing, for a file of paths; otherwise 0.
    Delays: the array or .npy file of the paths' delays. Empty finds one called tau or delay.
    DC Is Stored: "In the middle" puts the subcarriers in FFT order.

    Messages name the command line's options: --variable is Array Name, --index is Other Indices, and the rest match their fields.
    Seed and Snapshot may change while the flowgraph runs.

file_format: 1
