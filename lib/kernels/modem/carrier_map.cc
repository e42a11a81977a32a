#include "kernels/modem/carrier_map.h"

#include "kernels/plan.h"
#include "kernels/require.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/carrier_map.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{

// Runs are short, so the last vector overlaps the one before it instead of leaving a remainder.
template <typename Tag>
HWY_INLINE void copy_run(Tag d, const float* in, float scale, float* out, std::size_t parts)
{
    const std::size_t width = hn::Lanes(d);
    for (std::size_t i = 0; i < parts; i += width) {
        const std::size_t at = std::min(i, parts - width);
        hn::StoreU(hn::Mul(hn::LoadU(d, in + at), hn::Set(d, scale)), d, out + at);
    }
}

void copy_runs(const std::vector<carrier_map::run>& runs,
               float scale,
               const sample* from,
               sample* to)
{
    for (const auto [source, target, length] : runs) {
        const auto* in = reinterpret_cast<const float*>(from + source);
        auto* out = reinterpret_cast<float*>(to + target);
        if (length == 1) {
            to[target] = from[source] * scale;
        } else if (2 * length < lanes<float>) { // NOLINT(bugprone-branch-clone): on narrow vectors
            copy_run(hn::CappedTag<float, 4>(), in, scale, out, 2 * length);
        } else {
            copy_run(tag<float>(), in, scale, out, 2 * length);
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

HWY_EXPORT(copy_runs);

} // namespace

carrier_map::carrier_map(int n_subcarriers, int fft_len, const std::vector<int>& carriers)
    : d_n_subcarriers(require_range("n_subcarriers", n_subcarriers, 1, max_subcarriers)),
      d_fft_len(fft_len == 0 ? d_n_subcarriers
                             : require_range("fft_len", fft_len, d_n_subcarriers, max_fft_len)),
      d_scale(static_cast<float>(1 / std::sqrt(d_fft_len)))
{
    require(carriers.empty() || carriers.size() == d_n_subcarriers,
            "carriers must list one FFT bin for each subcarrier, or be empty");
    const auto size = static_cast<int>(d_fft_len);
    std::vector<bool> taken(d_fft_len);
    for (std::size_t n = 0; n < d_n_subcarriers; ++n) {
        const int carrier = carriers.empty() ? static_cast<int>(n) : carriers[n];
        require(-size <= carrier && carrier < size, "carriers must lie in [-fft_len, fft_len)");
        const auto bin = static_cast<std::size_t>(carrier < 0 ? carrier + size : carrier);
        require(!taken[bin], "carriers names an FFT bin twice; give each subcarrier its own");
        taken[bin] = true;
        if (d_to_bins.empty() || d_to_bins.back().to + d_to_bins.back().length != bin) {
            d_to_bins.push_back({n, bin, 0});
        }
        ++d_to_bins.back().length;
    }
    for (const auto& [subcarrier, bin, length] : d_to_bins) {
        d_from_bins.push_back({bin, subcarrier, length});
    }
}

void carrier_map::to_bins(const sample* subcarriers, sample* bins) const
{
    HWY_DYNAMIC_DISPATCH(copy_runs)(d_to_bins, d_scale, subcarriers, bins);
}

void carrier_map::from_bins(const sample* bins, sample* subcarriers) const
{
    HWY_DYNAMIC_DISPATCH(copy_runs)(d_from_bins, d_scale, bins, subcarriers);
}

} // namespace thpofdma::kernels
#endif
