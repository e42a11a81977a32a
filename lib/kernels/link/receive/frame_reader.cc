#include "kernels/link/receive/frame_reader.h"

#include "kernels/modem/bits.h"
#include "kernels/modem/qam.h"

namespace thpofdma::kernels
{

own_slots::own_slots(const header& allocation, const frame_format& format, std::size_t user)
    : by_subcarrier(format.n_subcarriers)
{
    for (std::size_t s = 0; s < format.n_tx; ++s) {
        for (std::size_t n = 0; n < format.n_subcarriers; ++n) {
            if (const auto [owner, qam, folded] = allocation.slots[n * format.n_tx + s];
                owner == static_cast<int>(user)) {
                by_subcarrier[n].push_back({s, streams.size()});
                streams.push_back({n, qam, folded});
                bits_per_symbol += qam_bits(qam);
            }
        }
    }
}

void points_of(const bytes& bits,
               const own_slots& own,
               std::vector<sample>& out,
               std::size_t stride)
{
    std::vector<std::pair<const sample*, unsigned>> constellations;
    constellations.reserve(own.streams.size());
    for (const detector::stream_format& stream : own.streams) {
        constellations.emplace_back(qam_points(stream.qam), qam_bits(stream.qam));
    }
    std::size_t position = 0;
    for (auto next = out.begin(); next != out.end(); position += stride * own.bits_per_symbol) {
        bit_reader reader(bits.data(), bits.size(), position);
        for (const auto& [points, width] : constellations) {
            *next++ = points[reader.take(width)];
        }
    }
}

} // namespace thpofdma::kernels
