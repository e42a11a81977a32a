#include "kernels/modem/precoder.h"

#include <hwy/cache_control.h>

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/precoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

constexpr std::size_t block_width = lanes<float>;
constexpr std::size_t pair_size = 2 * block_width;
constexpr std::size_t line_bytes = 64;
constexpr std::size_t look_ahead = 32; // subcarriers
// Wide bands give long runs in memory. Xeons have a slow third-level cache, so theirs fit the
// second.
constexpr std::size_t band_bytes = std::size_t{HWY_TARGET == HWY_AVX3 ? 512 : 1024} << 10U;
constexpr std::size_t cached_bytes = std::size_t{512} << 10U;
constexpr std::size_t streamed_bytes = std::size_t{4} << 20U;

// Symbols that share each load of a coefficient. With two slots, that many stay in registers.
template <std::size_t Slots>
constexpr std::size_t group = Slots == 2 ? 2 : 4;

// Where a batch's samples are, which depends on its size.
enum class memory : std::uint8_t {
    cached,
    prefetched,
    streamed, // an ordinary store first reads its cache line, which is a third of all the traffic
};

// A block's two halves take turns in the lanes, so that no value has far to move between the
// interleaved form and the split one.
constexpr std::size_t subcarrier_in(std::size_t lane)
{
    return lane / 2 + lane % 2 * (block_width / 2);
}

// Turns (first half, second half) into (real parts, imaginary parts), and back.
HWY_INLINE complex_vec<float> exchange(const complex_vec<float>& pair)
{
#if HWY_TARGET == HWY_SCALAR
    return pair;
#else
    return {hn::OddEven(hn::DupEven(pair.im), pair.re), hn::OddEven(pair.im, hn::DupOdd(pair.re))};
#endif
}

HWY_INLINE complex_vec<float> load_block(const sample* from)
{
    return exchange(load_split(reinterpret_cast<const float*>(from), block_width));
}

HWY_INLINE void store_block(const complex_vec<float>& value, sample* to, bool past_the_cache)
{
    const auto halves = exchange(value);
    auto* parts = reinterpret_cast<float*>(to);
    if (past_the_cache) {
        hn::Stream(halves.re, tag<float>(), parts);
        hn::Stream(halves.im, tag<float>(), parts + block_width);
    } else {
        store_split(halves, parts, block_width);
    }
}

// Without this, GCC loads a value again for each multiply-add, and the loads become the limit.
HWY_INLINE complex_vec<float> in_registers(complex_vec<float> value)
{
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
    asm("" : "+v"(value.re.raw), "+v"(value.im.raw));
#endif
    return value;
}

// The rows of one block of subcarriers, through a group of symbols.
template <typename Sample>
struct column {
    Sample* first;
    std::size_t row;
    std::size_t stride;
    std::size_t ahead; // to a column that is soon needed

    // The hardware prefetcher loses track of this many rows.
    HWY_INLINE void prefetch(std::size_t index, std::size_t symbols) const
    {
        for (std::size_t m = 0; m < symbols; ++m) {
            for (std::size_t n = 0; n < block_width; n += line_bytes / sizeof(sample)) {
                __builtin_prefetch(first + ahead + index * row + m * stride + n);
            }
        }
    }
};

// One block of subcarriers in `Symbols` OFDM symbols. `Slots` is S if known at compile time, or 0.
template <std::size_t Slots, std::size_t Symbols, memory Where>
HWY_INLINE void precode_tile(const precoder::layout& layout,
                             const float* HWY_RESTRICT next,
                             const column<const sample> data,
                             const column<sample> out)
{
    const std::size_t slots = Slots != 0 ? Slots : layout.n_slots;
    complex_vec<float> sent[Slots != 0 ? Slots : max_antennas][Symbols];
    complex_vec<float> sums[Symbols];

    for (std::size_t s = 0; s < slots; ++s) {
        if (Where == memory::prefetched) {
            out.prefetch(s, Symbols);
        }
        for (std::size_t m = 0; m < Symbols; ++m) {
            sums[m] = load_block(data.first + s * data.row + m * data.stride);
        }
        if (const std::size_t earlier = s > 0 ? layout.feedback_lengths[s] : 0; earlier > 0) {
            for (std::size_t j = 0; j < earlier; ++j, next += pair_size) {
                const auto weight = load_split(next, block_width);
                for (std::size_t m = 0; m < Symbols; ++m) {
                    subtract_product(sums[m], weight, in_registers(sent[j][m]));
                }
            }
            for (std::size_t m = 0; m < Symbols; ++m) {
                sums[m] = fold(sums[m], load(next), load(next + block_width));
            }
            next += pair_size;
        }
        for (std::size_t m = 0; m < Symbols; ++m) {
            sent[s][m] = sums[m];
        }
    }
    for (std::size_t t = 0, n_tx = layout.n_tx; t < n_tx; ++t, next += slots * pair_size) {
        if (Where != memory::cached &&
            t < slots) { // here, because this loop leaves the memory idle
            data.prefetch(t, Symbols);
        }
        for (std::size_t m = 0; m < Symbols; ++m) {
            sums[m] = product(load_split(next, block_width), in_registers(sent[0][m]));
        }
        for (std::size_t s = 1; s < slots; ++s) {
            const auto weight = load_split(next + s * pair_size, block_width);
            for (std::size_t m = 0; m < Symbols; ++m) {
                add_product(sums[m], weight, in_registers(sent[s][m]));
            }
        }
        for (std::size_t m = 0; m < Symbols; ++m) {
            store_block(sums[m], out.first + t * out.row + m * out.stride,
                        Where == memory::streamed);
        }
    }
}

// A band narrower than one block goes through padded copies.
void precode_narrow(const precoder::layout& layout, const precoder::batch& batch)
{
    const std::size_t width = layout.n_subcarriers;
    static thread_local std::array<sample, max_antennas * block_width> data;
    static thread_local std::array<sample, max_antennas * block_width> out;
    for (std::size_t m = 0; m < batch.symbols; ++m) {
        for (std::size_t s = 0; s < layout.n_slots; ++s) {
            std::copy_n(batch.data + m * batch.data_stride + s * width, width,
                        &data[s * block_width]);
        }
        precode_tile<0, 1, memory::cached>(layout, layout.coefficients.data(),
                                           {data.data(), block_width, 0, 0},
                                           {out.data(), block_width, 0, 0});
        for (std::size_t t = 0; t < layout.n_tx; ++t) {
            std::copy_n(&out[t * block_width], width,
                        batch.out + (m * layout.n_tx + t) * batch.out_row);
        }
    }
}

// Subcarriers `low` to `high` of the symbols from `first` on.
template <std::size_t Slots, std::size_t Symbols, memory Where>
HWY_NOINLINE void precode_band(const precoder::layout& layout,
                               const precoder::batch& batch,
                               std::size_t first,
                               std::size_t low,
                               std::size_t high)
{
    const auto [data, data_stride, out, row, symbols] = batch; // copies, which no store can change
    const std::size_t width = layout.n_subcarriers;
    const std::size_t out_stride = layout.n_tx * row;
    const bool goes_on = first + 2 * Symbols <= symbols && high - low >= look_ahead;

    const float* block = layout.coefficients.data() + low / block_width * layout.block_size;
    for (std::size_t start = low; start < high; start += block_width, block += layout.block_size) {
        const std::size_t n = std::min(start, width - block_width);
        const auto ahead = [&](std::size_t stride) -> std::size_t {
            if (n + look_ahead + block_width <= high) {
                return look_ahead;
            }
            return goes_on ? Symbols * stride + look_ahead - (high - low) : 0;
        };
        precode_tile<Slots, Symbols, Where>(
            layout, block, {data + first * data_stride + n, width, data_stride, ahead(data_stride)},
            {out + first * out_stride + n, row, out_stride, ahead(out_stride)});
    }
}

template <std::size_t Slots>
auto band_loop_for(const precoder::layout& layout, const precoder::batch& batch)
{
    const std::size_t row_bytes = layout.n_subcarriers * sizeof(sample);
    const std::size_t bytes = batch.symbols * layout.n_tx * row_bytes;
    const bool aligned =
        (reinterpret_cast<std::uintptr_t>(batch.out) | row_bytes | batch.out_row * sizeof(sample)) %
            line_bytes ==
        0;
    if (bytes > streamed_bytes && aligned) {
        return precode_band<Slots, group<Slots>, memory::streamed>;
    }
    return bytes > cached_bytes ? precode_band<Slots, group<Slots>, memory::prefetched>
                                : precode_band<Slots, group<Slots>, memory::cached>;
}

// A band of subcarriers, whose coefficients stay in the cache, goes through all the
// symbols before the next band starts.
template <std::size_t Slots>
void precode_wide(const precoder::layout& layout, const precoder::batch& batch)
{
    const auto precode_group = band_loop_for<Slots>(layout, batch);
    const std::size_t band = block_width * (1 + band_bytes / (layout.block_size * sizeof(float)));
    for (std::size_t low = 0; low < layout.n_subcarriers; low += band) {
        const std::size_t high = std::min(low + band, layout.n_subcarriers);
        std::size_t first = 0;
        for (; first + group<Slots> <= batch.symbols; first += group<Slots>) {
            precode_group(layout, batch, first, low, high);
        }
        for (; first < batch.symbols; ++first) {
            precode_band<Slots, 1, memory::cached>(layout, batch, first, low, high);
        }
    }
    hwy::FlushStream();
}

auto loop_for(const plan& plan)
{
    if (plan.n_subcarriers < block_width) {
        return precode_narrow;
    }
    switch (plan.n_slots) {
    case 2:
        return precode_wide<2>;
    case 4:
        return precode_wide<4>;
    default:
        return precode_wide<0>;
    }
}

// Slots of one layer take no feedback from each other, so the rows of B often end in zeros.
std::vector<std::size_t> feedback_lengths(const plan& plan)
{
    const std::size_t slots = plan.n_slots;
    std::vector<std::size_t> lengths(slots);
    for (std::size_t n = 0; n < plan.n_subcarriers; ++n) {
        for (std::size_t s = 1; s < slots; ++s) {
            for (std::size_t j = s; j > lengths[s]; --j) {
                if (plan.feedback[(n * slots + s) * slots + j - 1] != sample{}) {
                    lengths[s] = j;
                }
            }
        }
    }
    return lengths;
}

// Writes one subcarrier's lane of a block: for each slot with feedback its row of B and its
// (period, 1 / period), then the forward filter.
void pack_lane(const plan& plan,
               const std::vector<std::size_t>& lengths,
               std::size_t n,
               float* lane)
{
    const auto put = [&lane](sample pair) {
        lane[0] = pair.real();
        lane[block_width] = pair.imag();
        lane += pair_size;
    };
    const std::size_t slots = plan.n_slots;
    for (std::size_t s = 1; s < slots; ++s) {
        if (lengths[s] > 0) {
            std::for_each_n(&plan.feedback[(n * slots + s) * slots], lengths[s], put);
            const float period = plan.period(n, s);
            put({period, period > 0 ? 1 / period : 0});
        }
    }
    std::for_each_n(&plan.forward[n * plan.n_tx * slots], plan.n_tx * slots, put);
}

} // namespace

precoder::layout pack_coefficients(const plan& plan)
{
    auto lengths = feedback_lengths(plan);
    std::size_t block_size = plan.n_tx * plan.n_slots * pair_size;
    for (const std::size_t length : lengths) {
        block_size += length > 0 ? (length + 1) * pair_size : 0;
    }
    const std::size_t blocks = round_up(plan.n_subcarriers, block_width) / block_width;
    const std::size_t width = std::min(block_width, plan.n_subcarriers);

    aligned_array<float> coefficients(blocks * block_size);
    for (std::size_t block = 0; block < blocks; ++block) {
        const std::size_t start = std::min(block * block_width, plan.n_subcarriers - width);
        for (std::size_t lane = 0; lane < block_width; ++lane) {
            if (const std::size_t n = subcarrier_in(lane); n < width) {
                pack_lane(plan, lengths, start + n, &coefficients[block * block_size + lane]);
            }
        }
    }
    return {plan.n_subcarriers,      plan.n_slots,  plan.n_tx, std::move(lengths), block_size,
            std::move(coefficients), loop_for(plan)};
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(pack_coefficients);

} // namespace

precoder::precoder(const plan& plan) : d_layout(HWY_DYNAMIC_DISPATCH(pack_coefficients)(plan)) {}

} // namespace thpofdma::kernels
#endif
