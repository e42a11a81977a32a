# What users' .grc files hold. Add to this list; never take from it.
thpofdma_allocation_scheduler:
  parameters: [dims, channel, scheme, mse, noise_power, qam, streams, subcarriers, bits, csi_error]
  messages: [channel, targets, applied, plan]
thpofdma_channel:
  parameters: [dims, source, seed, spacing, path, variable, axes, snapshot, index, users, skip_subcarriers, fft_len, path_spacing, delays, dc]
  options: {source: [cell, file], dc: [first, middle]}
thpofdma_dimensions:
  parameters: [preset, n_users, n_subcarriers, n_tx, n_rx, cp_len]
  options: {preset: [S1, S2, S3, custom]}
thpofdma_error_meter: {}
thpofdma_mimo_channel:
  parameters: [dims, form, channel, taps, noise_power, seed, block_len, doppler, samp_rate]
  options: {form: [response, taps]}
thpofdma_mt_receiver:
  parameters: [dims, user]
thpofdma_ofdm_demodulator:
  parameters: [dims, fft_len, carriers]
thpofdma_ofdm_modulator:
  parameters: [dims, fft_len, carriers]
thpofdma_ofdma_mapper:
  parameters: [dims, clocked]
  messages: [plan, applied]
thpofdma_power_meter:
  parameters: [dims]
thpofdma_qtgui_allocation_map:
  parameters: [title, gui_hint]
  messages: [plan]
thpofdma_qtgui_meter_table:
  parameters: [error_meters, power_meter, period, gui_hint]
  messages: [plan]
thpofdma_radio_model:
  parameters: [side, n_antennas, preset, changes, sample_rate, level, offsets, seed]
  options: {side: [tx, rx], preset: [b210, ideal], offsets: [rx, always, never]}
thpofdma_thp_precoder:
  parameters: [dims]

thpofdma_base_station:
  parameters: [settings, scheme, mse, qam, streams, subcarriers, backoff_db, max_report_age, queue_len, bits, csi_error, adapt, packet_loss, code_rate, real_time, resend, byte_streams]
  messages: [user, reports, targets, stats, symbols]
thpofdma_link_settings:
  parameters: [dims, fft_len, cp_len, data_symbols, coded, version, resource_block]
thpofdma_qtgui_link_table:
  parameters: [settings, station, terminals, sample_rate, period, gui_hint]
thpofdma_terminal:
  parameters: [settings, user, report_interval, byte_streams]
  messages: [packets, symbols, stats, reports]
