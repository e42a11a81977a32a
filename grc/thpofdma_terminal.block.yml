id: thpofdma_terminal
label: THP Terminal
category: '[THP-OFDMA]/Link'
flags: [show_id, python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: thpofdma.LinkSettings(*thpofdma_dimensions_0.shape)
    hide: ${ 'part' if settings else 'none' }
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: report_interval
    label: Frames per Report
    dtype: int
    default: '1'
    hide: ${ 'part' if report_interval == 1 else 'none' }
-   id: byte_streams
    label: Byte Stream
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if byte_streams else 'part' }

inputs:
-   label: rx
    domain: stream
    dtype: complex
    multiplicity: ${ settings.n_rx }

outputs:
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ not byte_streams }
-   id: packets
    domain: message
    optional: true
-   id: symbols
    domain: message
    optional: true
-   id: stats
    domain: message
    optional: true
-   id: reports
    domain: message
    optional: true

asserts:
- ${ isinstance(settings, thpofdma.LinkSettings) }
- ${ 0 <= user < settings.n_users }
- ${ 1 <= report_interval <= 1000000 }
- ${ settings.version > 2 or not byte_streams }

templates:
    imports: from gnuradio import thpofdma
    make: thpofdma.terminal(${settings}, ${user}, ${report_interval}${ '' if byte_streams == 'False' else f', {byte_streams}' })

documentation: |-
    Receives one user's packets. It finds frames, corrects the carrier and clock offsets, measures its channel and learns its receive filter, all from the samples.

    Settings: the ID of a THP Link Settings block, with the base station's values. The default is that block's default.
    User: counted from 0.
    Frames per Report: keep it well below the base station's Report Lifetime.
    Byte Stream: in version 3, gives a byte output, for a base station with Byte Streams.

    Ports rx: one for each antenna, from one clock and one oscillator, at any level. Small steps of gain are tracked, but turn automatic gain control off.
    Port bytes: this user's stream, whole and in order.
    Port packets: byte PDUs whose CRC held.
    Port symbols: each frame's folded symbols, for a Constellation Sink of type Complex Message.
    Port stats: a dictionary after each frame, with MSE, SNR, offsets, and counts of packets and failed blocks. A QT GUI Link Table shows the MSE and the loss.
    Port reports: byte PDUs for the base station, which serves this user only while they arrive. From version 2 on they also carry the MSE and the losses, to which it adapts, and in version 3 they acknowledge.

file_format: 1
