// Multiply-adds on registers alone, on the widest SIMD path: the most that this core can compute.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fma_peak.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace peak::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

double multiply_add(long rounds, float factor, float* sink)
{
    constexpr int chains = 12; // more than latency times pipes, and fewer than the registers
    const hn::ScalableTag<float> floats;
    const auto step = hn::Set(floats, factor);
    hn::Vec<decltype(floats)> sums[chains];
    for (int chain = 0; chain < chains; ++chain) {
        sums[chain] = hn::Set(floats, static_cast<float>(chain));
    }
    for (long round = 0; round < rounds; ++round) {
        HWY_UNROLL(12)
        for (auto& sum : sums) {
            sum = hn::MulAdd(sum, step, step);
        }
    }
    for (const auto& sum : sums) {
        *sink += hn::GetLane(sum);
    }
    return 2.0 * chains * static_cast<double>(rounds * hn::Lanes(floats));
}

} // namespace peak::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace peak
{

HWY_EXPORT(multiply_add);

/// Returns the floating-point operations done.
extern "C" double run_multiply_adds(long rounds)
{
    static float sink = 0;
    return HWY_DYNAMIC_DISPATCH(multiply_add)(rounds, 0.5F, &sink);
}

} // namespace peak
#endif
