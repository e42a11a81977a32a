#include "kernels/modem/mapper.h"

#include "kernels/modem/qam.h"

namespace thpofdma::kernels
{

void mapper::run(bit_reader bits, sample* data, std::size_t stride, std::size_t symbols) const
{
    const std::size_t rate = d_bits_per_symbol;
    if (symbols >= 4 && bits.can_peek(symbols * rate)) { // stream by stream, all is in registers
        std::size_t first_bit = 0;
        for (const auto [points, offset, width] : d_targets) {
            for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
                const sample* point = points + bits.peek(first_bit + symbol * rate, width);
                std::memcpy(data + symbol * stride + offset, point, sizeof(sample)); // one store
            }
            first_bit += width;
        }
        return;
    }
    for (std::size_t symbol = 0; symbol < symbols; ++symbol, data += stride) {
        for (const target& stream : d_targets) {
            data[stream.offset] = stream.points[bits.take(stream.bits)];
        }
    }
}

std::vector<mapper> mappers_of(const plan& plan)
{
    std::vector<std::size_t> streams(plan.n_users + 1); // the first counts unused slots
    for (const std::int32_t owner : plan.owner) {
        ++streams[owner + 1];
    }
    std::vector<mapper> mappers(plan.n_users);
    for (std::size_t user = 0; user < plan.n_users; ++user) {
        mappers[user].d_targets.reserve(streams[user + 1]);
    }
    for (std::size_t slot = 0; slot < plan.n_slots; ++slot) {
        for (std::size_t n = 0; n < plan.n_subcarriers; ++n) {
            const std::size_t cell = n * plan.n_slots + slot;
            if (plan.owner[cell] >= 0) {
                mapper& owner = mappers[plan.owner[cell]];
                const int qam = plan.qam[cell];
                const auto offset = static_cast<std::uint32_t>(slot * plan.n_subcarriers + n);
                owner.d_targets.push_back({qam_points(qam), offset, qam_bits(qam)});
                owner.d_bits_per_symbol += qam_bits(qam);
            }
        }
    }
    return mappers;
}

} // namespace thpofdma::kernels
