#pragma once

#include "kernels/link/receive/frame_reader.h"
#include "kernels/link/traffic/packet_receiver.h"

namespace thpofdma::kernels
{

/// Everything that a terminal works out from its frames' symbols.
class frame_decoder
{
public:
    /// What has just been completed. A frame whose header is damaged only ends, as `unreadable`.
    enum class event : std::uint8_t { none, head, body, unreadable };

    struct statistics {
        std::uint64_t frames = 0;
        std::uint64_t bad_headers = 0;
        std::uint64_t blocks_ok = 0;
        delivery packets;
        std::uint64_t failed_in_a_row = 0; // frames that lost their header, or all their data
        std::uint32_t frame = 0;           // this and the rest are of the last frame that was read
        std::size_t streams = 0;
        double snr = 0, carrier_offset = 0, clock_offset = 0, mse = 0;
    };

    /// `format` must outlive the decoder.
    frame_decoder(const frame_format& format,
                  std::size_t user,
                  const viterbi& decoder,
                  std::shared_ptr<packet_receiver> receiver);

    /// The next symbol is a frame's first after the preamble. Symbols outside a frame are ignored.
    void begin_frame() { d_next = 0; }
    void abandon_frame() { d_next = SIZE_MAX; }

    /// Takes up to `count` symbols (N_R, carriers), and sets it to how many.
    event feed(const sample* symbols, std::size_t& count);

    /// After the head.
    const report& channel_report() const { return d_report; }

    /// After the body.
    const std::vector<packet_receiver::packet>& packets() const { return d_packets; }
    const std::vector<sample>& symbols() const { return d_share.symbols; }

    const statistics& count() const { return d_count; }

private:
    event decode_head();
    event decode_body();
    void read_share();
    void split_noise();
    void measure_silence(const sample* symbol);

    const frame_format& d_format;
    sounder d_sounder;
    symbol_grid d_body;
    tracker d_tracker; // of the body
    std::unique_ptr<frame_reader> d_reader;
    std::shared_ptr<packet_receiver> d_receiver;
    header d_header;
    report d_report;
    header_bits d_soft;
    bytes d_header_bytes, d_coded_header;
    frame_reader::share d_share;
    std::vector<packet_receiver::packet> d_packets;
    std::size_t d_next = SIZE_MAX; // symbol of the frame
    bool d_readable = false;
    double d_head_power = 0;
    double d_head_noise = 0; // with distortion
    double d_silence = 0;    // the noise without
    statistics d_count;
};

} // namespace thpofdma::kernels
