#pragma once

#include "kernels/link/bytes.h"
#include "kernels/link/frame_format.h"

namespace thpofdma::kernels
{

/// What a terminal measured in one frame, in its own units per unit of transmitted amplitude.
struct report {
    static constexpr unsigned version = 1;

    std::size_t user = 0;
    std::uint32_t frame = 0;
    float noise_power = 0;
    std::vector<sample> channel; // (N, N_R, N_T)
};

std::size_t report_size(const frame_format& format);

void write_report(const report& from, const frame_format& format, bytes& out);

/// False, and `into` is meaningless, unless the bytes are an intact, finite report of this link.
bool parse_report(const std::uint8_t* data,
                  std::size_t size,
                  const frame_format& format,
                  report& into);

} // namespace thpofdma::kernels
