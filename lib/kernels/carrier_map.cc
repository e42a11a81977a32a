#include "kernels/carrier_map.h"

#include "kernels/plan.h"
#include "kernels/require.h"

#include <cmath>

namespace thpofdma::kernels
{
namespace
{

void copy_scaled(const sample* from, float scale, sample* __restrict to, std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        to[i] = from[i] * scale;
    }
}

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
        if (d_runs.empty() || d_runs.back().bin + d_runs.back().length != bin) {
            d_runs.push_back({n, bin, 0});
        }
        ++d_runs.back().length;
    }
}

void carrier_map::to_bins(const sample* subcarriers, sample* bins) const
{
    for (const auto& [subcarrier, bin, length] : d_runs) {
        copy_scaled(subcarriers + subcarrier, d_scale, bins + bin, length);
    }
}

void carrier_map::from_bins(const sample* bins, sample* subcarriers) const
{
    for (const auto& [subcarrier, bin, length] : d_runs) {
        copy_scaled(bins + bin, d_scale, subcarriers + subcarrier, length);
    }
}

} // namespace thpofdma::kernels
