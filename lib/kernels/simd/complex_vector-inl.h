// Complex arithmetic on vectors with split real and imaginary parts.
// Highway includes this once per instruction set, hence the toggling guard.
#if defined(THPOFDMA_COMPLEX_VECTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef THPOFDMA_COMPLEX_VECTOR_INL_H
#undef THPOFDMA_COMPLEX_VECTOR_INL_H
#else
#define THPOFDMA_COMPLEX_VECTOR_INL_H
#endif

#include "kernels/sample.h"
#include "kernels/simd/simd.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

template <typename T>
using tag = hn::ScalableTag<T>;
template <typename T>
using vec = hn::Vec<tag<T>>;
template <typename T>
constexpr std::size_t lanes = hn::MaxLanes(tag<T>());

template <typename T>
struct complex_vec {
    // Spelled out, because GCC compiles implicit constructors without this file's target.
    HWY_INLINE complex_vec() {} // NOLINT(modernize-use-equals-default)
    HWY_INLINE complex_vec(vec<T> real, vec<T> imaginary) : re(real), im(imaginary) {}

    vec<T> re, im;
};

template <typename T>
HWY_INLINE vec<T> load(const T* from)
{
    return hn::LoadU(tag<T>(), from);
}

template <typename T>
HWY_INLINE vec<T> splat(T value)
{
    return hn::Set(tag<T>(), value);
}

template <typename T>
HWY_INLINE complex_vec<T> splat_complex(std::complex<T> value)
{
    return {splat(value.real()), splat(value.imag())};
}

/// Loads real parts from `from`, and imaginary parts from `gap` values further on.
template <typename T>
HWY_INLINE complex_vec<T> load_split(const T* from, std::size_t gap)
{
    return {load(from), load(from + gap)};
}

template <typename T>
HWY_INLINE void store_split(const complex_vec<T>& value, T* to, std::size_t gap)
{
    hn::StoreU(value.re, tag<T>(), to);
    hn::StoreU(value.im, tag<T>(), to + gap);
}

HWY_INLINE complex_vec<float> load_samples(const sample* from)
{
    complex_vec<float> value;
    hn::LoadInterleaved2(tag<float>(), reinterpret_cast<const float*>(from), value.re, value.im);
    return value;
}

HWY_INLINE void store_samples(const complex_vec<float>& value, sample* to)
{
    hn::StoreInterleaved2(value.re, value.im, tag<float>(), reinterpret_cast<float*>(to));
}

template <typename T>
HWY_INLINE complex_vec<T> scaled(const complex_vec<T>& a, vec<T> factor)
{
    return {hn::Mul(a.re, factor), hn::Mul(a.im, factor)};
}

/// sum += a factor
template <typename T>
HWY_INLINE void add_scaled(complex_vec<T>& sum, const complex_vec<T>& a, vec<T> factor)
{
    sum = {hn::MulAdd(a.re, factor, sum.re), hn::MulAdd(a.im, factor, sum.im)};
}

/// a b
template <typename T>
HWY_INLINE complex_vec<T> product(const complex_vec<T>& a, const complex_vec<T>& b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
            hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
}

/// sum += a b
template <typename T>
HWY_INLINE void add_product(complex_vec<T>& sum, const complex_vec<T>& a, const complex_vec<T>& b)
{
    sum.re = hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re));
    sum.im = hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im));
}

/// sum -= a b
template <typename T>
HWY_INLINE void
subtract_product(complex_vec<T>& sum, const complex_vec<T>& a, const complex_vec<T>& b)
{
    sum.re = hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re));
    sum.im = hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im));
}

/// sum += a conj(b)
template <typename T>
HWY_INLINE void
add_conjugate_product(complex_vec<T>& sum, const complex_vec<T>& a, const complex_vec<T>& b)
{
    sum.re = hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re));
    sum.im = hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, sum.im));
}

/// Folds both parts into (-period / 2, period / 2]. A period of 0 leaves them as they are.
HWY_INLINE complex_vec<float>
fold(const complex_vec<float>& value, vec<float> period, vec<float> inverse_period)
{
    const auto half = splat(0.5F);
    const auto turns_re = hn::Ceil(hn::MulSub(value.re, inverse_period, half));
    const auto turns_im = hn::Ceil(hn::MulSub(value.im, inverse_period, half));
    return {hn::NegMulAdd(turns_re, period, value.re), hn::NegMulAdd(turns_im, period, value.im)};
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
