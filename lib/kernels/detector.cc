#include "kernels/detector.h"

#include "kernels/qam.h"

#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detector.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

constexpr std::size_t staging = max_antennas * max_lanes; // samples, over all antennas

// The index of the nearest level. NaN takes the lowest.
HWY_INLINE vec<float> level(vec<float> value, vec<float> half_side, vec<float> top)
{
    const auto position = hn::Floor(hn::MulAdd(value, splat(0.5F), half_side));
    return hn::Min(hn::IfThenElseZero(hn::Gt(position, splat(0.0F)), position), top);
}

// Cheaper than a conversion, for whole numbers from 0 to 2^23.
HWY_INLINE vec<std::int32_t> to_integer(vec<float> value)
{
    const auto shift = splat(0x1p23F);
    return hn::BitCast(tag<std::int32_t>(), hn::Xor(hn::Add(value, shift), shift));
}

HWY_INLINE vec<std::int32_t> slice(const complex_vec<float>& value, vec<float> side)
{
    const auto half_side = hn::Mul(side, splat(0.5F));
    const auto top = hn::Sub(side, splat(1.0F));
    const auto levels = to_integer(
        hn::MulAdd(level(value.re, half_side, top), side, level(value.im, half_side, top)));
    // Gray codes both halves at once, less the bit that would slip from one into the other.
    return hn::Xor(levels, hn::AndNot(to_integer(half_side), hn::ShiftRight<1>(levels)));
}

// `count` values of a batch's row, from `first` on, rounded up to whole vectors on the way out.
// `Antennas` is N_R if known at compile time, or 0.
template <std::size_t Antennas>
void detect_chunk(const detector::layout& layout,
                  const sample* received,
                  std::size_t first,
                  std::size_t count,
                  sample* HWY_RESTRICT soft,
                  std::int32_t* HWY_RESTRICT labels)
{
    const std::size_t antennas = Antennas != 0 ? Antennas : layout.n_rx;
    const std::size_t padded = round_up(count, lanes<float>);
    const std::size_t width = layout.width;
    const std::size_t row = layout.n_subcarriers;

    // Plain copies beat gather instructions on the CPUs that have them.
    HWY_ALIGN float picked[2 * staging];
    const std::uint32_t* offsets = layout.offsets.data() + first;
    for (std::size_t r = 0; r < antennas; ++r, received += row) {
        float* to = picked + 2 * r * padded;
        HWY_UNROLL(8)
        for (std::size_t i = 0; i < count; ++i) {
            std::memcpy(to + 2 * i, received + offsets[i], sizeof(sample));
        }
        std::fill(to + 2 * count, to + 2 * padded, 0.0F);
    }
    const float* tables = layout.tables.data() + first;
    for (std::size_t i = 0; i < count; i += lanes<float>, tables += lanes<float>) {
        const auto* samples = reinterpret_cast<const sample*>(picked) + i;
        auto sum = product(load_split(tables + 3 * width, width), load_samples(samples));
        for (std::size_t r = 1; r < antennas; ++r) {
            add_product(sum, load_split(tables + (3 + 2 * r) * width, width),
                        load_samples(samples + r * padded));
        }
        const auto value = fold(sum, load(tables), load(tables + width));
        store_samples(value, soft + i);
        hn::StoreU(slice(value, load(tables + 2 * width)), tag<std::int32_t>(), labels + i);
    }
}

} // namespace

void detect(const detector::layout& layout,
            const sample* received,
            sample* soft,
            std::int32_t* labels,
            std::size_t symbols)
{
    constexpr std::size_t longest = 128;
    const std::size_t chunk = std::min(longest, staging / layout.n_rx / max_lanes * max_lanes);
    const auto run = layout.n_rx == 1   ? detect_chunk<1>
                     : layout.n_rx == 2 ? detect_chunk<2>
                                        : detect_chunk<0>;
    std::size_t remaining = symbols * layout.streams;
    for (; remaining > 0; received += layout.batch * layout.n_rx * layout.n_subcarriers) {
        const std::size_t row = std::min(layout.batch * layout.streams, remaining);
        for (std::size_t first = 0; first < row; first += chunk) {
            const std::size_t count = std::min(chunk, row - first);
            if (round_up(count, lanes<float>) <= remaining) {
                run(layout, received, first, count, soft, labels);
            } else { // whole vectors would overrun the output
                std::array<sample, longest> last_soft;
                std::array<std::int32_t, longest> last_labels{};
                run(layout, received, first, count, last_soft.data(), last_labels.data());
                std::copy_n(last_soft.begin(), count, soft);
                std::copy_n(last_labels.begin(), count, labels);
            }
            soft += count;
            labels += count;
            remaining -= count;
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

constexpr std::size_t batch_values = 128;

detector::layout pack(const plan& plan, const std::vector<stream>& streams)
{
    const std::size_t batch =
        streams.empty() ? 1 : std::max<std::size_t>(1, batch_values / streams.size());
    const std::size_t width = round_up(batch * streams.size(), max_lanes);
    std::vector<std::uint32_t> offsets;
    aligned_array<float> tables((3 + 2 * plan.n_rx) * width);

    for (std::size_t symbol = 0; symbol < batch; ++symbol) {
        for (const auto& [n, slot, qam] : streams) {
            float* column = &tables[offsets.size()];
            const float period = plan.period(n, slot);
            column[0] = period;
            column[width] = period > 0 ? 1 / period : 0;
            column[2 * width] = static_cast<float>(qam_side(qam));
            for (std::size_t r = 0; r < plan.n_rx; ++r) {
                const sample weight = plan.receive[(n * plan.n_slots + slot) * plan.n_rx + r];
                column[(3 + 2 * r) * width] = weight.real();
                column[(4 + 2 * r) * width] = weight.imag();
            }
            offsets.push_back(symbol * plan.n_rx * plan.n_subcarriers + n);
        }
    }
    return {plan.n_subcarriers, plan.n_rx,        streams.size(), batch, width,
            std::move(offsets), std::move(tables)};
}

} // namespace

detector::detector(const plan& plan, std::size_t user) : d_layout(pack(plan, plan.streams_of(user)))
{
    for (const stream& stream : plan.streams_of(user)) {
        d_qam.push_back(stream.qam);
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
