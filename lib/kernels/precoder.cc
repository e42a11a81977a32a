#include "kernels/precoder.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/precoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

constexpr std::size_t pair_size = 2 * max_lanes;

// One vector of subcarriers of one OFDM symbol. `Slots` is S if known at compile time, or 0.
template <std::size_t Slots>
HWY_INLINE void precode_vector(const precoder::layout& layout,
                               const float* HWY_RESTRICT next,
                               const sample* HWY_RESTRICT data,
                               sample* HWY_RESTRICT out,
                               std::size_t row)
{
    const std::size_t slots = Slots != 0 ? Slots : layout.n_slots;
    complex_vec<float> sent[Slots != 0 ? Slots : max_antennas];

    sent[0] = load_samples(data);
    HWY_UNROLL(8)
    for (std::size_t s = 1; s < slots; ++s) {
        auto value = load_samples(data + s * row);
        HWY_UNROLL(8)
        for (std::size_t j = 0; j < s; ++j, next += pair_size) {
            subtract_product(value, load_split(next, max_lanes), sent[j]);
        }
        sent[s] = fold(value, load(next), load(next + max_lanes));
        next += pair_size;
    }
    for (std::size_t t = 0; t < layout.n_tx; ++t, next += slots * pair_size) {
        auto sum = product(load_split(next, max_lanes), sent[0]);
        HWY_UNROLL(8)
        for (std::size_t s = 1; s < slots; ++s) {
            add_product(sum, load_split(next + s * pair_size, max_lanes), sent[s]);
        }
        store_samples(sum, out + t * row);
    }
}

// A band narrower than one block goes through padded copies.
void precode_narrow(const precoder::layout& layout, const sample* data, sample* out)
{
    const std::size_t width = layout.n_subcarriers;
    static thread_local std::array<sample, max_antennas * max_lanes> padded_data;
    static thread_local std::array<sample, max_antennas * max_lanes> padded_out;
    for (std::size_t s = 0; s < layout.n_slots; ++s) {
        std::copy_n(data + s * width, width, &padded_data[s * max_lanes]);
    }
    for (std::size_t n = 0; n < width; n += lanes<float>) {
        precode_vector<0>(layout, layout.coefficients.data() + n, &padded_data[n], &padded_out[n],
                          max_lanes);
    }
    for (std::size_t t = 0; t < layout.n_tx; ++t) {
        std::copy_n(&padded_out[t * max_lanes], width, out + t * width);
    }
}

template <std::size_t Slots>
void precode_wide(const precoder::layout& layout,
                  const sample* data,
                  std::size_t data_stride,
                  sample* out,
                  std::size_t symbols)
{
    const std::size_t width = layout.n_subcarriers;
    const std::size_t out_stride = layout.n_tx * width;
    constexpr std::size_t tile = 4;
    for (std::size_t first = 0; first < symbols; first += tile) {
        const std::size_t last = std::min(first + tile, symbols);
        const float* block = layout.coefficients.data();
        for (std::size_t start = 0; start < width; start += max_lanes, block += layout.block_size) {
            const std::size_t n = std::min(start, width - max_lanes);
            for (std::size_t symbol = first; symbol < last; ++symbol) {
                for (std::size_t lane = 0; lane < max_lanes; lane += lanes<float>) {
                    precode_vector<Slots>(layout, block + lane,
                                          data + symbol * data_stride + n + lane,
                                          out + symbol * out_stride + n + lane, width);
                }
            }
        }
    }
}

} // namespace

void precode(const precoder::layout& layout,
             const sample* data,
             std::size_t data_stride,
             sample* out,
             std::size_t symbols)
{
    if (layout.n_subcarriers < max_lanes) {
        const std::size_t out_stride = layout.n_tx * layout.n_subcarriers;
        for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
            precode_narrow(layout, data + symbol * data_stride, out + symbol * out_stride);
        }
        return;
    }
    switch (layout.n_slots) {
    case 2:
        return precode_wide<2>(layout, data, data_stride, out, symbols);
    case 4:
        return precode_wide<4>(layout, data, data_stride, out, symbols);
    case 8:
        return precode_wide<8>(layout, data, data_stride, out, symbols);
    default:
        return precode_wide<0>(layout, data, data_stride, out, symbols);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(precode);

// Writes one subcarrier's lane of a block: for each slot after the first its feedback row and
// its (period, 1 / period), then the forward filter.
void pack_lane(const plan& plan, std::size_t n, float* lane)
{
    const auto put = [&lane](sample pair) {
        lane[0] = pair.real();
        lane[max_lanes] = pair.imag();
        lane += 2 * max_lanes;
    };
    const std::size_t slots = plan.n_slots;
    for (std::size_t s = 1; s < slots; ++s) {
        std::for_each_n(&plan.feedback[(n * slots + s) * slots], s, put);
        const float period = plan.period(n, s);
        put({period, period > 0 ? 1 / period : 0});
    }
    std::for_each_n(&plan.forward[n * plan.n_tx * slots], plan.n_tx * slots, put);
}

precoder::layout pack(const plan& plan)
{
    const std::size_t slots = plan.n_slots;
    const std::size_t pairs = (slots - 1) * (slots + 2) / 2 + plan.n_tx * slots;
    const std::size_t block_size = pairs * 2 * max_lanes;
    const std::size_t blocks = round_up(plan.n_subcarriers, max_lanes) / max_lanes;
    const std::size_t width = std::min(max_lanes, plan.n_subcarriers);

    aligned_array<float> coefficients(blocks * block_size);
    for (std::size_t block = 0; block < blocks; ++block) {
        const std::size_t start = std::min(block * max_lanes, plan.n_subcarriers - width);
        for (std::size_t lane = 0; lane < width; ++lane) {
            pack_lane(plan, start + lane, &coefficients[block * block_size + lane]);
        }
    }
    return {plan.n_subcarriers, slots, plan.n_tx, block_size, std::move(coefficients)};
}

} // namespace

precoder::precoder(const plan& plan) : d_layout(pack(plan)) {}

void precoder::run(const sample* data,
                   std::size_t data_stride,
                   sample* out,
                   std::size_t symbols) const
{
    HWY_DYNAMIC_DISPATCH(precode)(d_layout, data, data_stride, out, symbols);
}

} // namespace thpofdma::kernels
#endif
