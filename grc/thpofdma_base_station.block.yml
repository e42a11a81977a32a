id: thpofdma_base_station
label: THP Base Station
category: '[THP-OFDMA]/Link'
flags: [python]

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
    options: ["'thp-lin'", "'thp-eigen'", "'thp-tx'", "'bd'", "'zf-tx'", "'lin-lin'"]
    option_labels: [thp-lin, thp-eigen, thp-tx, bd, zf-tx, lin-lin]
-   id: mse
    label: Target MSE
    dtype: real_vector
    default: '0.25'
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

inputs:
-   id: user
    domain: message
    multiplicity: ${ settings.n_users }
    optional: true
-   id: reports
    domain: message

outputs:
-   label: tx
    domain: stream
    dtype: complex
    multiplicity: ${ settings.n_tx }
-   id: stats
    domain: message
    optional: true

asserts:
- ${ isinstance(settings, thpofdma.LinkSettings) }
- ${ scheme in thpofdma.SCHEMES }
- ${ len(mse) in (1, settings.n_users) and all(0 < each < float('inf') for each in mse) }
- ${ len(qam) in (1, settings.n_users) and set(qam) <= {4, 16, 64, 256, 1024} }
- ${ 0 <= streams <= min(settings.n_rx, settings.n_tx) }
- ${ len(subcarriers) in (0, 1, settings.n_users) and all(1 <= each <= settings.n_subcarriers for each in subcarriers) }
- ${ 0 <= backoff_db <= 60 }
- ${ 1 <= max_report_age <= 1000000 }
- ${ 1 <= queue_len <= 2**20 }

templates:
    imports: from gnuradio import thpofdma
    make: |-
        thpofdma.base_station(
            ${settings}, ${scheme}, ${mse}, ${qam}, (${streams}) or None,
            list(${subcarriers}) or None, ${backoff_db}, ${max_report_age}, ${queue_len})

documentation: |-
    Sends frames without end. It sounds the channel, plans on the terminals' reports, and precodes each user's packets. Users are served while their reports are fresh.

    Settings: the ID of a THP Link Settings block. The default is that block's default.
    Target MSE: per stream, for QAM on the odd integers.
    Streams: a user's streams on each of its subcarriers. 0 means as many as fit.
    Subcarriers per User: empty means an even share among all users, present or not.
    Target MSE, QAM Size and Subcarriers per User take one value, or a list with one for each user.
    Back-off: the power limit, as the highest mean level below full scale. If the targets need more, the costliest users are shed, with a warning.
    Report Lifetime: a user is dropped once its last report is this old. It must exceed the delay of the radios and of the reports' transport.
    Queue Length: packets that may wait for each user. More are dropped and counted.

    Ports user: byte PDUs of 1 to 16384 bytes.
    Port reports: from every terminal, by any transport.
    Ports tx: one for each antenna, within full scale. Each frame starts with the length tag packet_len.
    Port stats: a dictionary, whenever the served or shed users change.

file_format: 1
