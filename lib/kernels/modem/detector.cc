#include "kernels/modem/detector.h"

#include "kernels/modem/qam.h"
#include "kernels/require.h"

#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/detector.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

// Adding this to a float of magnitude below 2^22 rounds it, and leaves the integer in its low bits.
constexpr float rounder = 0x1.8p23F;

// The index of the nearest level, plus the rounder.
HWY_INLINE vec<float> level(vec<float> value, vec<float> top)
{
    const auto position = hn::MulAdd(value, splat(0.5F), hn::Mul(top, splat(0.5F)));
    return hn::Add(hn::Min(hn::Max(position, splat(0.0F)), top), splat(rounder));
}

HWY_INLINE vec<std::int32_t> slice(const complex_vec<float>& value, vec<float> side)
{
    const tag<std::int32_t> integers;
    const auto top = hn::Sub(side, splat(1.0F));
    const auto high = hn::Sub(level(value.re, top), splat(rounder));
    const auto both = hn::MulAdd(high, side, level(value.im, top));
    // The mask also makes a valid label of NaN.
    const auto mask = hn::BitCast(integers, hn::MulAdd(side, side, splat(rounder - 1)));
    const auto levels = hn::And(hn::And(hn::BitCast(integers, both), mask), splat(0xFFFF));
    // Gray codes both halves at once, less the bit that would slip from one into the other.
    const auto seam = hn::BitCast(integers, hn::MulAdd(side, splat(0.5F), splat(rounder)));
    return hn::Xor(levels, hn::AndNot(seam, hn::ShiftRight<1>(levels)));
}

// By vectors, because GCC makes memcpy of 16 bytes at a time.
HWY_INLINE void copy_piece(const sample* from, sample* to)
{
    constexpr std::size_t parts = 2 * detector::piece_length;
    const hn::CappedTag<float, parts> floats;
    for (std::size_t i = 0; i < parts; i += hn::MaxLanes(floats)) {
        hn::StoreU(hn::LoadU(floats, reinterpret_cast<const float*>(from) + i), floats,
                   reinterpret_cast<float*>(to) + i);
    }
}

// The first `count` values of the chunk at `first`. `Antennas` is N_R if known at compile time,
// or 0. It writes whole vectors, and unless `Exact` it also reads whole pieces.
template <std::size_t Antennas, bool Exact>
void detect_chunk(const detector::layout& layout,
                  const sample* received,
                  std::size_t first,
                  std::size_t count,
                  sample* HWY_RESTRICT soft,
                  std::int32_t* HWY_RESTRICT labels)
{
    const std::size_t antennas = Antennas != 0 ? Antennas : layout.n_rx;
    const std::size_t width = layout.width;
    const std::size_t row = layout.n_subcarriers;
    const std::size_t staged_row = layout.chunk + max_lanes;
    const std::size_t padded = round_up(count, lanes<float>);

    HWY_ALIGN float storage[4 * detector::staging];
    auto* staged = reinterpret_cast<sample*>(storage);
    for (std::size_t r = 0; r < antennas; ++r) {
        store_samples(splat_complex(sample{}), staged + r * staged_row + padded - lanes<float>);
    }
    for (const auto [from, to, length] : layout.pieces[first / layout.chunk]) {
        if (Exact && to >= count) {
            break;
        }
        for (std::size_t r = 0; r < antennas; ++r) {
            const sample* source = received + r * row + from;
            if (Exact) {
                std::copy_n(source, std::min<std::size_t>(length, count - to),
                            staged + r * staged_row + to);
            } else {
                copy_piece(source, staged + r * staged_row + to);
            }
        }
    }
    const float* tables = layout.tables.data() + first;
    for (std::size_t i = 0; i < count; i += lanes<float>, tables += lanes<float>) {
        auto sum = product(load_split(tables + 3 * width, width), load_samples(staged + i));
        for (std::size_t r = 1; r < antennas; ++r) {
            add_product(sum, load_split(tables + (3 + 2 * r) * width, width),
                        load_samples(staged + r * staged_row + i));
        }
        const auto value = fold(sum, load(tables), load(tables + width));
        store_samples(value, soft + i);
        hn::StoreU(slice(value, load(tables + 2 * width)), tag<std::int32_t>(), labels + i);
    }
}

auto fast_chunk_for(std::size_t n_rx)
{
    switch (n_rx) {
    case 1:
        return detect_chunk<1, false>;
    case 2:
        return detect_chunk<2, false>;
    case 4:
        return detect_chunk<4, false>;
    default:
        return detect_chunk<0, false>;
    }
}

} // namespace

void detect(const detector::layout& layout,
            const sample* received,
            sample* soft,
            std::int32_t* labels,
            std::size_t symbols)
{
    const auto fast_chunk = fast_chunk_for(layout.n_rx);
    const std::size_t symbol_size = layout.n_rx * layout.n_subcarriers;
    for (std::size_t done = 0; done < symbols; done += layout.batch) {
        const std::size_t batch = std::min(layout.batch, symbols - done);
        const std::size_t later = symbols - done - batch;
        const std::size_t values = batch * layout.streams;
        const sample* in = received + done * symbol_size;
        const bool may_overrun =
            later * symbol_size >= detector::piece_length && later * layout.streams >= max_lanes;
        for (std::size_t first = 0; first < values; first += layout.chunk) {
            const std::size_t count = std::min(layout.chunk, values - first);
            const std::size_t at = done * layout.streams + first;
            if (may_overrun) {
                fast_chunk(layout, in, first, count, soft + at, labels + at);
            } else {
                std::array<sample, detector::longest_chunk> last_soft;
                std::array<std::int32_t, detector::longest_chunk> last_labels{};
                detect_chunk<0, true>(layout, in, first, count, last_soft.data(),
                                      last_labels.data());
                std::copy_n(last_soft.begin(), count, soft + at);
                std::copy_n(last_labels.begin(), count, labels + at);
            }
        }
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(detect);

void add_to_pieces(detector::layout& layout, std::size_t column, std::uint32_t from)
{
    const auto to = static_cast<std::uint16_t>(column % layout.chunk);
    if (to == 0) {
        layout.pieces.emplace_back().reserve(layout.chunk);
    }
    auto& pieces = layout.pieces.back();
    if (pieces.empty() || pieces.back().length == detector::piece_length ||
        pieces.back().from + pieces.back().length != from) {
        pieces.push_back({from, to, 0});
    }
    ++pieces.back().length;
}

detector::layout pack(std::size_t n_subcarriers,
                      std::size_t n_rx,
                      const std::vector<detector::stream_format>& streams)
{
    require_range("n_subcarriers", n_subcarriers, 1, max_subcarriers);
    require_range("n_rx", n_rx, 1, max_antennas);
    for (const auto& stream : streams) {
        require_range("a stream's subcarrier", stream.subcarrier, 0, n_subcarriers - 1);
        require(is_qam_size(stream.qam), "a stream's QAM size must be 4, 16, 64, 256 or 1024");
    }
    const std::size_t chunk =
        std::min(detector::longest_chunk, detector::staging / n_rx / max_lanes * max_lanes);
    const std::size_t batch =
        std::max<std::size_t>(1, chunk / std::max<std::size_t>(1, streams.size()));
    const std::size_t width = round_up(batch * streams.size(), max_lanes);
    detector::layout layout{n_subcarriers,
                            n_rx,
                            streams.size(),
                            batch,
                            chunk,
                            width,
                            {},
                            aligned_array<float>((3 + 2 * n_rx) * width)};
    std::size_t column = 0;
    for (std::size_t symbol = 0; symbol < batch; ++symbol) {
        for (const auto& [subcarrier, qam, folded] : streams) {
            layout.tables[column] = folded ? fold_period(qam) : 0;
            layout.tables[width + column] = folded ? 1 / fold_period(qam) : 0;
            layout.tables[2 * width + column] = static_cast<float>(qam_side(qam));
            add_to_pieces(layout, column++, symbol * n_rx * n_subcarriers + subcarrier);
        }
    }
    return layout;
}

std::vector<detector::stream_format> formats_of(const plan& plan,
                                                const std::vector<stream>& streams)
{
    std::vector<detector::stream_format> formats;
    formats.reserve(streams.size());
    for (const auto& [subcarrier, slot, qam] : streams) {
        formats.push_back({subcarrier, qam, plan.folds(subcarrier, slot)});
    }
    return formats;
}

} // namespace

detector::detector(const plan& plan, std::size_t user) : detector(plan, plan.streams_of(user)) {}

detector::detector(const plan& plan, const std::vector<stream>& streams)
    : detector(plan.n_subcarriers, plan.n_rx, formats_of(plan, streams))
{
    for (std::size_t i = 0; i < streams.size(); ++i) {
        const std::size_t cell = streams[i].subcarrier * plan.n_slots + streams[i].slot;
        set_filter(i, &plan.receive[cell * plan.n_rx]);
    }
}

detector::detector(std::size_t n_subcarriers,
                   std::size_t n_rx,
                   const std::vector<stream_format>& streams)
    : d_layout(pack(n_subcarriers, n_rx, streams))
{
    d_qam.reserve(streams.size());
    for (const auto& stream : streams) {
        d_qam.push_back(stream.qam);
    }
}

void detector::set_filter(std::size_t stream, const sample* row)
{
    require(stream < d_layout.streams, "the detector has no such stream");
    const std::size_t width = d_layout.width;
    const std::size_t streams = d_layout.streams;
    const std::size_t columns = d_layout.batch * streams;
    for (std::size_t r = 0; r < d_layout.n_rx; ++r) {
        const sample weight = row[r];
        float* real = &d_layout.tables[(3 + 2 * r) * width];
        for (std::size_t column = stream; column < columns; column += streams) {
            real[column] = weight.real();
            real[width + column] = weight.imag();
        }
    }
}

void detector::run(const sample* received,
                   sample* soft,
                   std::int32_t* labels,
                   std::size_t symbols) const
{
    HWY_DYNAMIC_DISPATCH(detect)(d_layout, received, soft, labels, symbols);
}

} // namespace thpofdma::kernels
#endif
