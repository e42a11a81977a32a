id: thpofdma_qtgui_meter_table
label: QT GUI Meter Table
category: '[THP-OFDMA]/Instrumentation'
flags: [need_qt_gui, python]

parameters:
-   id: error_meters
    label: Error Meter IDs
    dtype: string
-   id: power_meter
    label: Power Meter ID
    dtype: name
-   id: period
    label: Update Period (s)
    dtype: real
    default: '0.5'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: plan
    domain: message
    optional: true

asserts:
- ${ all(name.isidentifier() for name in error_meters.replace(',', ' ').split()) }
- ${ 0.01 <= period <= 3600 }

templates:
    imports: from gnuradio.thpofdma import qtgui as thpofdma_qtgui
    make: |-
        thpofdma_qtgui.meter_table(
            [${', '.join(f'self.{name}' for name in error_meters().replace(',', ' ').split())}],
            ${f'self.{power_meter}' if power_meter else None}, ${period})
        ${gui_hint() % f'self.{id}.widget()'}

documentation: |-
    Shows each user's MSE and BER and the emitted power, beside the plan's targets and power. It resets the meters at every update, so the figures are those of the last period.

    Error Meter IDs: those of the BER and MSE Meters of users 0, 1 and so on, with commas between.
    Power Meter ID: may be empty.

    Port plan: from the Allocation Scheduler.

file_format: 1
