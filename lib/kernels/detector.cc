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

constexpr std::size_t chunk = 128;

// The Gray code of the nearest level. NaN takes the lowest.
HWY_INLINE vec<float> slice(vec<float> value, vec<float> side)
{
    const auto position = hn::Mul(hn::Add(value, side), splat(0.5F));
    const auto clamped = hn::Min(hn::IfThenElseZero(hn::Gt(position, splat(0.0F)), position),
                                 hn::Sub(side, splat(1.0F)));
    const auto level = hn::ConvertTo(tag<std::int32_t>(), clamped);
    return hn::ConvertTo(tag<float>(), hn::Xor(level, hn::ShiftRight<1>(level)));
}

// Up to `chunk` values of a batch's row, starting at `first`. Writes whole vectors.
void detect_chunk(const detector::layout& layout,
                  const sample* received,
                  std::size_t first,
                  std::size_t count,
                  sample* soft,
                  std::int32_t* labels)
{
    const std::size_t width = layout.width;
    const float* tables = layout.tables.data() + first;
    const std::uint32_t* offsets = layout.offsets.data() + first;
    HWY_ALIGN float picked[2 * chunk];
    complex_vec<float> sums[chunk / lanes<float>];
    std::fill(picked + 2 * count, picked + 2 * round_up(count, lanes<float>), 0.0F);

    for (std::size_t r = 0; r < layout.n_rx; ++r, received += layout.n_subcarriers) {
        // Plain copies beat gather instructions on the CPUs that have them.
        HWY_UNROLL(8)
        for (std::size_t i = 0; i < count; ++i) {
            std::memcpy(&picked[2 * i], received + offsets[i], sizeof(sample));
        }
        const float* filter = tables + (3 + 2 * r) * width;
        for (std::size_t i = 0; i < count; i += lanes<float>) {
            auto& sum = sums[i / lanes<float>];
            if (r == 0) {
                sum = splat_complex(sample{});
            }
            add_product(sum, load_split(filter + i, width),
                        load_samples(reinterpret_cast<const sample*>(picked) + i));
        }
    }
    for (std::size_t i = 0; i < count; i += lanes<float>) {
        const auto value = fold(sums[i / lanes<float>], load(tables + i), load(tables + width + i));
        const auto side = load(tables + 2 * width + i);
        const auto label = hn::MulAdd(slice(value.re, side), side, slice(value.im, side));
        store_samples(value, soft + i);
        hn::StoreU(hn::ConvertTo(tag<std::int32_t>(), label), tag<std::int32_t>(), labels + i);
    }
}

} // namespace

void detect(const detector::layout& layout,
            const sample* received,
            sample* soft,
            std::int32_t* labels,
            std::size_t symbols)
{
    std::size_t remaining = symbols * layout.streams;
    for (; remaining > 0; received += layout.batch * layout.n_rx * layout.n_subcarriers) {
        const std::size_t row = std::min(layout.batch * layout.streams, remaining);
        for (std::size_t first = 0; first < row; first += chunk) {
            const std::size_t count = std::min(chunk, row - first);
            if (round_up(count, lanes<float>) <= remaining) {
                detect_chunk(layout, received, first, count, soft, labels);
            } else { // whole vectors would overrun the output
                std::array<sample, chunk> last_soft;
                std::array<std::int32_t, chunk> last_labels{};
                detect_chunk(layout, received, first, count, last_soft.data(), last_labels.data());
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
