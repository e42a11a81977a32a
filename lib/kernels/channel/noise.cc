#include "kernels/channel/noise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/noise.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{

// Box-Muller, in place, from pairs that are uniform on (0, 1].
void to_gaussian(sample* pairs, std::size_t count)
{
    const tag<float> floats;
    for (std::size_t i = 0; i < count; i += lanes<float>) {
        const auto uniform = load_samples(pairs + i);
        const auto radius = hn::Sqrt(hn::Abs(hn::Log(floats, uniform.re)));
        const auto angle = hn::Mul(uniform.im, splat(static_cast<float>(2 * M_PI)));
        store_samples(
            {hn::Mul(radius, hn::Cos(floats, angle)), hn::Mul(radius, hn::Sin(floats, angle))},
            pairs + i);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(to_gaussian);

float to_uniform(std::uint32_t bits) { return (static_cast<float>(bits) + 1.0F) * 0x1p-32F; }

} // namespace

std::mt19937_64 seeded_engine(std::uint64_t seed, std::uint32_t stream)
{
    std::seed_seq words{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32U),
                        stream};
    return std::mt19937_64(words);
}

gaussian_noise::gaussian_noise(std::uint64_t seed, std::uint32_t stream)
    : d_engine(seeded_engine(seed, stream))
{
}

void gaussian_noise::refill()
{
    for (sample& pair : d_pool) {
        const std::uint64_t bits = d_engine();
        pair = {to_uniform(bits >> 32U), to_uniform(static_cast<std::uint32_t>(bits))};
    }
    HWY_DYNAMIC_DISPATCH(to_gaussian)(d_pool.data(), batch);
    d_used = 0;
}

void gaussian_noise::add_to(sample* signal, std::size_t count, float amplitude)
{
    while (count > 0) {
        if (d_used == batch) {
            refill();
        }
        const std::size_t step = std::min(count, batch - d_used);
        const sample* noise = &d_pool[d_used];
        for (std::size_t i = 0; i < step; ++i) {
            signal[i] += amplitude * noise[i];
        }
        d_used += step;
        signal += step;
        count -= step;
    }
}

} // namespace thpofdma::kernels
#endif
