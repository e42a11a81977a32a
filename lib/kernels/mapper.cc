#include "kernels/mapper.h"

#include "kernels/qam.h"

namespace thpofdma::kernels
{

mapper::mapper(const plan& plan, std::size_t user)
{
    for (const auto& [subcarrier, slot, qam] : plan.streams_of(user)) {
        const auto offset = static_cast<std::uint32_t>(slot * plan.n_subcarriers + subcarrier);
        d_targets.push_back({qam_points(qam), offset, qam_bits(qam)});
        d_bits_per_symbol += qam_bits(qam);
    }
}

void mapper::run(bit_reader bits, sample* data, std::size_t stride, std::size_t symbols) const
{
    for (std::size_t symbol = 0; symbol < symbols; ++symbol, data += stride) {
        for (const target& stream : d_targets) {
            data[stream.offset] = stream.points[bits.take(stream.bits)];
        }
    }
}

std::vector<mapper> mappers_of(const plan& plan)
{
    std::vector<mapper> mappers;
    mappers.reserve(plan.n_users);
    for (std::size_t user = 0; user < plan.n_users; ++user) {
        mappers.emplace_back(plan, user);
    }
    return mappers;
}

} // namespace thpofdma::kernels
