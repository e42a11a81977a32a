#include "kernels/planning/survey.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/planning/survey.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

HWY_INLINE double sum_of_squares(const double* values, std::size_t count)
{
    constexpr std::size_t step = lanes<double>;
    auto even = splat(0.0);
    auto odd = splat(0.0);
    std::size_t at = 0;
    for (; at + 2 * step <= count; at += 2 * step) {
        even = hn::MulAdd(load(values + at), load(values + at), even);
        odd = hn::MulAdd(load(values + at + step), load(values + at + step), odd);
    }
    double sum = hn::GetLane(hn::SumOfLanes(tag<double>(), hn::Add(even, odd)));
    for (; at < count; ++at) {
        sum += values[at] * values[at];
    }
    return sum;
}

} // namespace

void survey_channel(const channel_survey& job)
{
    const auto [channel, gains, totals, means] = job;
    const auto [_, n_subcarriers, n_users, n_rx, n_tx] = channel;
    const double share = 1 / static_cast<double>(n_subcarriers * n_rx * n_tx);
    std::fill_n(means, n_users, 0.0);
    for (std::size_t n = 0; n < n_subcarriers; ++n) {
        double total = 0;
        for (std::size_t user = 0; user < n_users; ++user) {
            channel.prefetch(std::min(n + 1, n_subcarriers - 1), static_cast<std::int32_t>(user));
            const auto* parts = reinterpret_cast<const double*>(channel.matrix(n, user));
            const double gain = sum_of_squares(parts, 2 * n_rx * n_tx);
            gains[n * n_users + user] = gain;
            means[user] += share * gain;
            total += gain;
        }
        totals[n] = total;
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{

HWY_EXPORT(survey_channel);

void channel_survey::run() const { HWY_DYNAMIC_DISPATCH(survey_channel)(*this); }

} // namespace thpofdma::kernels
#endif
