#include "kernels/modem/mapper.h"

#include "kernels/modem/qam.h"
#include "kernels/require.h"

namespace thpofdma::kernels
{

mapper::mapper(const std::vector<std::int32_t>& qam)
{
    for (const std::int32_t size : qam) {
        require(is_qam_size(size), "a QAM size must be 4, 16, 64, 256 or 1024");
        add_piece(d_streams, size, 1);
    }
}

void mapper::add_piece(std::size_t offset, int qam, std::size_t length)
{
    d_pieces[length - 1].push_back({qam_points(qam), static_cast<std::uint32_t>(offset),
                                    static_cast<std::uint32_t>(d_bits_per_symbol), qam_bits(qam)});
    d_streams += length;
    d_bits_per_symbol += length * qam_bits(qam);
}

// Piece by piece, so that all is in registers. Then the same for the shorter ones.
template <unsigned Length>
void mapper::run_pieces(bit_reader bits,
                        sample* data,
                        std::size_t stride,
                        std::size_t symbols) const
{
    const std::size_t rate = d_bits_per_symbol;
    const std::size_t quick = std::min(symbols, bits.peekable() / rate);
    for (const auto [points, offset, first_bit, width] : d_pieces[Length - 1]) {
        const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
        const auto put = [&, points = points, width = width](std::uint64_t ahead, sample* to) {
            std::uint64_t labels = ahead >> (64 - Length * width);
            for (unsigned i = Length; i-- > 0; labels >>= width) {
                std::memcpy(to + i, points + (labels & mask), sizeof(sample)); // one store
            }
        };
        for (std::size_t symbol = 0; symbol < quick; ++symbol) {
            put(bits.peek(first_bit + symbol * rate), data + symbol * stride + offset);
        }
        for (std::size_t symbol = quick; symbol < symbols; ++symbol) {
            put(bits.peek_near_end(first_bit + symbol * rate), data + symbol * stride + offset);
        }
    }
    if constexpr (Length > 1) {
        run_pieces<Length - 1>(bits, data, stride, symbols);
    }
}

void mapper::run(bit_reader bits, sample* data, std::size_t stride, std::size_t symbols) const
{
    if (d_streams > 0) {
        run_pieces<longest_piece>(bits, data, stride, symbols);
    }
}

std::vector<mapper> mappers_of(const plan& plan)
{
    std::vector<mapper> mappers(plan.n_users);
    const std::size_t slots = plan.n_slots;
    for (std::size_t slot = 0; slot < slots; ++slot) {
        for (std::size_t n = 0, length = 1; n < plan.n_subcarriers; n += length) {
            const std::size_t cell = n * slots + slot;
            const std::int32_t owner = plan.owner[cell];
            const std::int32_t qam = plan.qam[cell];
            length = 1;
            if (owner >= 0) {
                const auto most =
                    std::min<std::size_t>({mapper::longest_piece, plan.n_subcarriers - n,
                                           bit_reader::peeked_bits / qam_bits(qam)});
                while (length < most && plan.owner[cell + length * slots] == owner &&
                       plan.qam[cell + length * slots] == qam) {
                    ++length;
                }
                mappers[owner].add_piece(slot * plan.n_subcarriers + n, qam, length);
            }
        }
    }
    return mappers;
}

} // namespace thpofdma::kernels
