id: thpofdma_qtgui_link_table
label: QT GUI Link Table
category: '[THP-OFDMA]/Instrumentation'
flags: [need_qt_gui, python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: thpofdma.LinkSettings(*thpofdma_dimensions_0.shape)
    hide: ${ 'part' if settings else 'none' }
-   id: station
    label: Base Station ID
    dtype: name
-   id: terminals
    label: Terminal IDs
    dtype: string
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: 5e6
-   id: period
    label: Update Period (s)
    dtype: real
    default: '1'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ isinstance(settings, thpofdma.LinkSettings) }
- ${ all(name.isidentifier() for name in terminals.replace(',', ' ').split()) }
- ${ 0 < sample_rate < float('inf') }
- ${ 0.01 <= period <= 3600 }

templates:
    imports: |-
        from gnuradio import thpofdma
        from gnuradio.thpofdma import qtgui as thpofdma_qtgui
    make: |-
        thpofdma_qtgui.link_table(
            ${settings}, ${f'self.{station}' if station else None},
            [${', '.join(f'self.{name}' for name in terminals().replace(',', ' ').split())}],
            ${sample_rate}, ${period})
        ${gui_hint() % f'self.{id}.widget()'}

documentation: |-
    Shows the link adapt. For each user: the rate, largest QAM size, code rate, what limits them, the channel error, margin and target from the base station, and from its terminal the last frame's MSE and the last period's packet loss. The power is the mean level of all users' data.

    Settings: the ID of the link's THP Link Settings block.
    Base Station ID: may be empty.
    Terminal IDs: in any order, with commas between. May be empty.
    Sample Rate: serves only to state the rate, which is what the plan carries after coding and the frame's overhead.

file_format: 1
