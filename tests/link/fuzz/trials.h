// The trials that the fuzzer runs, and what they share.
#pragma once

#include "kernels/link/format/bytes.h"
#include "kernels/link/format/frame_format.h"

#include <cstdlib>

namespace thpofdma::kernels::fuzz
{

inline void check(bool condition)
{
    if (!condition) {
        std::abort();
    }
}

/// How often the inputs got how far. A terminal's stages count only where samples were damaged.
struct reach {
    std::size_t headers, bodies, reports, channels, predictions, packets;
    std::size_t frames_found, frames_sounded, frames_unreadable, blocks_decoded, blocks_failed;
    std::size_t packets_delivered;
    std::size_t fragments, acknowledgements, bytes_resent;
};
inline reach reached{};

/// The fuzzer's input as a series of choices. Once it runs out, they are all 0.
class choices
{
public:
    explicit choices(const bytes& data) : d_data(data) {}

    bool any_left() const { return d_next < d_data.size(); }

    /// From 0 to `count` - 1.
    std::size_t below(std::size_t count)
    {
        std::size_t value = 0;
        for (std::size_t range = 1; range < count && any_left(); range *= 256) {
            value += range * d_data[d_next++];
        }
        return value % count;
    }

    /// From -1 to just under 1.
    float share() { return static_cast<float>(static_cast<std::int8_t>(below(256))) / 128; }

private:
    const bytes& d_data;
    std::size_t d_next = 0;
};

// Random bytes never pass a CRC, so `repaired` takes them past the first checks.
void try_header(const frame_format& format, bytes data, bool repaired);
void try_report(const frame_format& format, bytes data, bool repaired);

void try_channel(const frame_format& format, const bytes& data);
void try_reports_in_series(const frame_format& format, choices input);
void try_packets(const bytes& data, std::size_t block_size);
void try_fragments(choices input);
void try_acknowledgements(choices input);
void try_losses(choices input);
void try_terminal(const frame_format& format, choices input);

} // namespace thpofdma::kernels::fuzz
