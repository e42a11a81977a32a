#pragma once

#include "kernels/link/bytes.h"
#include "kernels/link/frame_format.h"
#include "kernels/plan.h"

namespace thpofdma::kernels
{

/// What a frame tells every terminal about itself.
struct header {
    static constexpr unsigned version = 1;
    static constexpr unsigned max_level = 12000;

    struct user {
        int qam = 0;                 // 0 if not served
        std::uint8_t pilot_gain = 0; // in steps of 0.5 dB from -20 dB
    };
    struct slot {
        int owner = -1;
        bool folded = false;
    };

    /// Nobody is served.
    explicit header(const frame_format& format);

    /// Takes the allocation of a valid plan. Throws std::invalid_argument if it does not fit.
    void describe(const plan& plan, const frame_format& format);

    /// Of the head, on one antenna and carrier.
    float amplitude(const frame_format& format) const;

    /// Of a user's precoded pilots, on the scale of its constellation.
    double pilot_amplitude(std::size_t owner) const;

    std::uint32_t frame = 0;
    unsigned level = 0;      // of the head on each antenna, in 0.01 dB below full scale
    std::vector<user> users; // (K)
    std::vector<slot> slots; // (N, N_T)
};

std::size_t header_size(const frame_format& format);

void write_header(const header& from, const frame_format& format, bytes& out);

/// False, and `into` is meaningless, unless the bytes are an intact header of this link.
bool parse_header(const bytes& data, const frame_format& format, header& into);

} // namespace thpofdma::kernels
