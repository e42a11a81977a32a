#include "kernels/link/sample_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/link/sample_loops.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

// Writes `change(tag, vector)` of every I and Q, with vectors of one lane for the remainder.
template <typename Change>
HWY_INLINE void each_part(const sample* in, sample* out, std::size_t count, Change change)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    std::size_t i = 0;
    for (const tag<float> whole; i + lanes<float> <= 2 * count; i += lanes<float>) {
        hn::StoreU(change(whole, hn::LoadU(whole, from + i)), whole, to + i);
    }
    for (const hn::CappedTag<float, 1> one; i < 2 * count; ++i) {
        hn::StoreU(change(one, hn::LoadU(one, from + i)), one, to + i);
    }
}

template <typename T>
HWY_INLINE void add_scaled_values(const T* values, T weight, T* sums, std::size_t count)
{
    std::size_t i = 0;
    for (; i + lanes<T> <= count; i += lanes<T>) {
        hn::StoreU(hn::MulAdd(load(values + i), splat(weight), load(sums + i)), tag<T>(), sums + i);
    }
    for (; i < count; ++i) {
        sums[i] += weight * values[i];
    }
}

#if HWY_TARGET != HWY_SCALAR
// With I and Q left side by side: x y = x Re(y) + j x Im(y).
HWY_INLINE vec<float> times(vec<float> x, vec<float> real, vec<float> imaginary)
{
    const auto signs = hn::OddEven(splat(1.0F), splat(-1.0F));
    return hn::MulAdd(x, real, hn::Mul(hn::Mul(hn::Reverse2(tag<float>(), x), signs), imaginary));
}
#endif

} // namespace

void add_turned_samples(const sample* values, const sample& weight, sample* sums, std::size_t count)
{
    std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    const auto real = splat(weight.real());
    const auto imaginary = splat(weight.imag());
    for (; i + lanes<float> / 2 <= count; i += lanes<float> / 2) {
        const auto x = times(load(reinterpret_cast<const float*>(values + i)), real, imaginary);
        auto* sum = reinterpret_cast<float*>(sums + i);
        hn::StoreU(hn::Add(load(sum), x), tag<float>(), sum);
    }
#endif
    for (; i < count; ++i) {
        sums[i] += weight * values[i];
    }
}

void add_scaled_samples(const sample* values, float weight, sample* sums, std::size_t count)
{
    add_scaled_values(reinterpret_cast<const float*>(values), weight,
                      reinterpret_cast<float*>(sums), 2 * count);
}

void add_scaled_reals(const double* values, double weight, double* sums, std::size_t count)
{
    add_scaled_values(values, weight, sums, count);
}

void multiply_all(
    const sample* a, const sample* b, const sample& scale, sample* out, std::size_t count)
{
    std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    const tag<float> d;
    const auto real = splat(scale.real());
    const auto imaginary = splat(scale.imag());
    for (; i + lanes<float> / 2 <= count; i += lanes<float> / 2) {
        const auto x = times(load(reinterpret_cast<const float*>(a + i)), real, imaginary);
        const auto y = load(reinterpret_cast<const float*>(b + i));
        hn::StoreU(times(x, hn::DupEven(y), hn::DupOdd(y)), d, reinterpret_cast<float*>(out + i));
    }
#endif
    for (; i < count; ++i) {
        out[i] = a[i] * scale * b[i];
    }
}

double inner_product_all(const sample* a, const sample* b, std::size_t count)
{
    const tag<double> wide;
    const hn::Rebind<float, tag<double>> narrow;
    const auto* x = reinterpret_cast<const float*>(a);
    const auto* y = reinterpret_cast<const float*>(b);
    auto even = hn::Zero(wide);
    auto odd = hn::Zero(wide);
    std::size_t i = 0;
    for (; i + 2 * lanes<double> <= 2 * count; i += 2 * lanes<double>) {
        even = hn::MulAdd(hn::PromoteTo(wide, hn::LoadU(narrow, x + i)),
                          hn::PromoteTo(wide, hn::LoadU(narrow, y + i)), even);
        odd = hn::MulAdd(hn::PromoteTo(wide, hn::LoadU(narrow, x + i + lanes<double>)),
                         hn::PromoteTo(wide, hn::LoadU(narrow, y + i + lanes<double>)), odd);
    }
    double sum = hn::GetLane(hn::SumOfLanes(wide, hn::Add(even, odd)));
    for (; i < 2 * count; ++i) {
        sum += double{x[i]} * y[i];
    }
    return sum;
}

std::size_t clip_all(const sample* in, sample* out, std::size_t count)
{
    std::size_t clipped = 0;
    each_part(in, out, count, [&clipped](auto d, auto parts) HWY_ATTR {
        const auto over = hn::Gt(hn::Abs(parts), hn::Set(d, 1));
        clipped += hn::CountTrue(d, over);
        return hn::IfThenElse(over, hn::CopySign(hn::Set(d, 1), parts), parts);
    });
    return clipped;
}

void copy_sane_all(const sample* in, sample* out, std::size_t count)
{
    each_part(in, out, count, [](auto d, auto parts) HWY_ATTR {
        return hn::IfThenElseZero(hn::Lt(hn::Abs(parts), hn::Set(d, 1e15F)), parts);
    });
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(add_scaled_samples);
HWY_EXPORT(add_turned_samples);
HWY_EXPORT(add_scaled_reals);
HWY_EXPORT(multiply_all);
HWY_EXPORT(inner_product_all);
HWY_EXPORT(clip_all);
HWY_EXPORT(copy_sane_all);

} // namespace

void add_scaled(const sample* values, float weight, sample* sums, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(add_scaled_samples)(values, weight, sums, count);
}

void add_scaled(const sample* values, const sample& weight, sample* sums, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(add_turned_samples)(values, weight, sums, count);
}

void add_scaled(const double* values, double weight, double* sums, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(add_scaled_reals)(values, weight, sums, count);
}

void multiply(const sample* a, const sample* b, const sample& scale, sample* out, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(multiply_all)(a, b, scale, out, count);
}

double inner_product(const sample* a, const sample* b, std::size_t count)
{
    return HWY_DYNAMIC_DISPATCH(inner_product_all)(a, b, count);
}

std::size_t copy_clipped(const sample* in, sample* out, std::size_t count)
{
    return HWY_DYNAMIC_DISPATCH(clip_all)(in, out, count);
}

void copy_sane(const sample* in, sample* out, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(copy_sane_all)(in, out, count);
}

} // namespace thpofdma::kernels
#endif
