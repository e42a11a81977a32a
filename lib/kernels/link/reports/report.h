#pragma once

#include "kernels/link/reports/channel_codec.h"

#include <string>

namespace thpofdma::kernels
{

/// What a terminal measured in one frame, in its own units per unit of transmitted amplitude.
/// What a version does not send arrives as zero.
struct report {
    static constexpr std::size_t max_acknowledgement = 255;

    std::size_t user = 0;
    std::uint32_t frame = 0;
    float noise_power = 0;
    std::vector<sample> channel; // (N, N_R, N_T)

    /// As it is sent. A version without it counts distortion as noise.
    struct feedback {
        float distortion = 0;        // what grows with the signal, over the signal's power
        float mse = 0;               // 0 until the terminal has been served
        std::uint32_t mse_frame = 0; // in which that was measured
        std::uint32_t blocks_failed = 0, packets_ok = 0, packets_lost = 0; // totals, which wrap
    } quality;

    std::uint32_t blocks_ok = 0, bad_headers = 0; // likewise
    bytes acknowledgement{};

    channel_error error{}; // is not sent, but says how finely the channel must be
};

/// How a version spells what follows a report's noise power.
struct report_layout {
    std::size_t (*max_size)(const frame_format& format);
    void (*append)(const report& from, const frame_format& format, bytes& out);
    bool (*parse)(const std::uint8_t* data, std::size_t size, const frame_format&, report& into);

    bool has_feedback;
    bool acknowledges;
};

extern const report_layout bare_report;     // the channel as floats
extern const report_layout feedback_report; // and the feedback before it
extern const report_layout compact_report;  // all fields, and the channel compressed

void write_report(const report& from, const frame_format& format, bytes& out);

/// False, and `into` is meaningless, unless the bytes are an intact, finite report of this link.
bool parse_report(const std::uint8_t* data,
                  std::size_t size,
                  const frame_format& format,
                  report& into);

/// If the bytes are an intact report of another link, how that differs: "version 2, not 3".
/// Otherwise empty.
std::string foreign_report(const std::uint8_t* data, std::size_t size, const frame_format& format);

} // namespace thpofdma::kernels
