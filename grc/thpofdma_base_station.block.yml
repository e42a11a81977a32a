id: thpofdma_base_station
label: THP Base Station
category: '[THP-OFDMA]/Link'
flags: [show_id, python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: thpofdma.LinkSettings(*thpofdma_dimensions_0.shape)
    hide: ${ 'part' if settings else 'none' }
-   id: scheme
    label: Scheme
    dtype: string
    default: "'thp-lin'"
    options: ["'thp-lin'", "'thp-eigen'", "'thp-tx'", "'bd'", "'zf-tx'", "'lin-lin'", "'thp-loaded'"]
    option_labels: [thp-lin, thp-eigen, thp-tx, bd, zf-tx, lin-lin, thp-loaded]
-   id: code_rate
    label: Code Rate
    dtype: real_vector
    default: '[]'
    hide: ${ 'all' if settings and settings.version < 3 and not len(code_rate) else 'none' }
-   id: mse
    label: Target MSE
    dtype: real_vector
    default: '0.25'
    hide: ${ 'all' if settings and settings.version > 2 and not len(code_rate) else 'none' }
-   id: qam
    label: QAM Size
    dtype: int_vector
    default: '16'
    options: ['4', '16', '64', '256', '1024']
    hide: ${ 'all' if settings and settings.version > 2 and not len(code_rate) else 'none' }
-   id: streams
    label: Streams
    dtype: int
    default: '0'
    hide: ${ 'all' if settings and settings.version > 2 and not len(code_rate) else 'none' if streams else 'part' }
-   id: subcarriers
    label: Subcarriers per User
    dtype: int_vector
    default: '[]'
    hide: ${ 'all' if settings and settings.version > 2 and not len(code_rate) else 'part' if subcarriers == [] else 'none' }
-   id: backoff_db
    label: Back-off (dB)
    dtype: real
    default: '15'
-   id: max_report_age
    label: Report Lifetime (frames)
    dtype: int
    default: '50'
    hide: part
-   id: queue_len
    label: Queue Length
    dtype: int
    default: '256'
    hide: part
-   id: bits
    label: Bits per User
    dtype: int_vector
    default: '[]'
    hide: ${ 'all' if settings and settings.version > 2 and not len(code_rate) else 'part' if bits == [] else 'none' }
-   id: csi_error
    label: Channel Error
    dtype: real_vector
    default: '0'
    hide: ${ 'none' if any(csi_error) else 'part' }
-   id: adapt
    label: Adapt
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if adapt else 'none' }
-   id: packet_loss
    label: Packet Loss
    dtype: real
    default: '0'
    hide: ${ 'none' if packet_loss else 'part' }
-   id: real_time
    label: Real Time
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if real_time else 'part' }
-   id: resend
    label: Resend
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if resend else 'none' }
-   id: byte_streams
    label: Byte Streams
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if byte_streams else 'part' }

inputs:
-   label: bytes
    domain: stream
    dtype: byte
    multiplicity: ${ settings.n_users }
    hide: ${ not byte_streams }
-   id: user
    domain: message
    multiplicity: ${ settings.n_users }
    optional: true
    hide: ${ byte_streams }
-   id: reports
    domain: message
-   id: targets
    domain: message
    optional: true

outputs:
-   label: tx
    domain: stream
    dtype: complex
    multiplicity: ${ settings.n_tx }
-   id: stats
    domain: message
    optional: true
-   id: symbols
    domain: message
    optional: true

asserts:
- ${ isinstance(settings, thpofdma.LinkSettings) }
- ${ (scheme in thpofdma.SCHEMES or ':' in scheme) and (scheme != 'thp-loaded' or settings.version > 1) }
- ${ len(mse) in (0, 1, settings.n_users) and all(0 < each < float('inf') for each in mse) }
- ${ len(qam) in (1, settings.n_users) and set(qam) <= {4, 16, 64, 256, 1024} }
- ${ 0 <= streams <= min(settings.n_rx, settings.n_tx) }
- ${ len(subcarriers) in (0, 1, settings.n_users) and all(1 <= each <= settings.n_subcarriers for each in subcarriers) }
- ${ 0 <= backoff_db <= 60 }
- ${ 1 <= max_report_age <= 1000000 }
- ${ 1 <= queue_len <= 2**20 }
- ${ len(bits) in (0, 1, settings.n_users) and all(each > 0 and each % 2 == 0 for each in bits) }
- ${ not len(bits) or scheme == 'thp-loaded' or ':' in scheme }
- ${ len(csi_error) in (1, settings.n_users) and all(0 <= each <= 1e6 for each in csi_error) }
- ${ packet_loss == 0 or 1e-6 <= packet_loss <= 0.5 }
- ${ packet_loss == 0 or adapt and settings.version > 1 }
- ${ len(code_rate) in (0, 1, settings.n_users) and all(0.33 <= each <= 0.9 for each in code_rate) }
- ${ settings.version > 2 or (resend and not byte_streams and not len(code_rate)) }

templates:
    imports: |-
        from gnuradio import thpofdma
        from gnuradio.thpofdma.link import companion as link_companion
    make: |-
        thpofdma.base_station(
            ${settings}, max_report_age=${max_report_age}, queue_len=${queue_len}, adapt=${adapt},
            real_time=${real_time}, resend=${resend}, byte_streams=${byte_streams},
            **link_companion.targets(${settings}, ${scheme}, ${mse}, ${qam}, ${streams}, ${subcarriers},
                ${bits}, ${code_rate}, ${csi_error}, ${packet_loss}, ${backoff_db}))
    callbacks:
    - >-
        set_targets(**link_companion.targets(${settings}, ${scheme}, ${mse}, ${qam}, ${streams}, ${subcarriers},
        ${bits}, ${code_rate}, ${csi_error}, ${packet_loss}, ${backoff_db}))

documentation: |-
    Sends frames without end. It sounds the channel, plans on the terminals' reports, and precodes each user's packets. Users are served while their reports are fresh. From version 2 of the settings on, it also predicts each channel, and lowers a user's rate when its target cannot be met. In version 3 it carries what waits at the least power, and sends again what was lost.

    Settings: the ID of a THP Link Settings block. The default is that block's default.
    Scheme: choose one, enter a variable that holds its name, or name your own function as 'package.module:function'. thp-loaded needs version 2 or 3.
    Code Rate: in version 3, from 1/3 to 9/10. Empty lets the rates follow the queues, and hides the targets that would fix them.
    Target MSE: per stream, for QAM on the odd integers. Empty means 0.25, or in version 3 the highest that the code bears.
    Streams: a user's streams on each of its subcarriers. 0 means as many as fit.
    Subcarriers per User: empty means an even share among all users, present or not.
    Back-off: the power limit, as the highest mean level below full scale. If the targets need more, rates are lowered. As a last resort, or in version 1 at once, the costliest users are shed, with a warning.
    Report Lifetime: a user is dropped once its last report is this old. It must exceed the delay of the radios and of the reports' transport.
    Queue Length: packets that may wait for each user. More are dropped and counted.
    Bits per User: in an OFDM symbol, for thp-loaded, which chooses the slots and QAM sizes. Empty means what QAM Size, Streams and Subcarriers per User carry.
    Channel Error: the power of the error in the reports over the user's mean, linear (0.0032 is -25 dB). It is added to the error that the station measures.
    Adapt: No opens the loop, for comparison: no prediction, no margins and no lower rates. Version 1 is always open.
    Packet Loss: a share such as 0.01 lets each user's MSE float to what just holds it, which saves power. It needs Adapt, and version 2 or 3. 0 holds Target MSE.
    Real Time: choose Yes before a radio. The samples then never wait for a plan.
    Resend: in version 3. No suits live video, where a late packet is of no use.
    Byte Streams: in version 3, gives each user a byte input, which is read only as fast as it can be sent. Choose it in the terminals too.
    Code Rate, Target MSE, QAM Size, Subcarriers per User, Bits per User and Channel Error take one value, or a list with one for each user. These, Scheme, Streams, Back-off and Packet Loss follow their variables while the flowgraph runs.

    Ports user: byte PDUs of 1 to 16384 bytes.
    Ports bytes: one for each user, with Byte Streams.
    Port targets: a dictionary or a pair, such as (backoff_db . 20).
    Port reports: from every terminal, by any transport.
    Ports tx: one for each antenna, within full scale. Each frame starts with the length tag packet_len.
    Port stats: a dictionary, whenever the served users, the shed users or the rates change.
    Port symbols: a complex PDU of each frame's QAM symbols before precoding, with the frame's number and plan.

file_format: 1
