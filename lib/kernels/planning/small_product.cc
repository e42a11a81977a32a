#include "kernels/planning/small_product.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/planning/small_product.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

template <class Tag>
HWY_INLINE void store_sum(Tag type, hn::Vec<Tag> by_real, hn::Vec<Tag> by_imaginary, precise* to)
{
    const auto swapped = hn::Reverse2(type, by_imaginary);
    hn::StoreU(hn::OddEven(hn::Add(by_real, swapped), hn::Sub(by_real, swapped)), type,
               reinterpret_cast<double*>(to));
}

// Takes as many columns from `first` as fill two vectors of `count` doubles, then halves the
// vectors.
template <std::size_t count>
HWY_INLINE void multiply_row(const precise* row,
                             const precise* b,
                             std::size_t inner,
                             std::size_t first,
                             std::size_t columns,
                             precise* out)
{
    if constexpr (count == 1) {
        for (; first < columns; ++first) {
            precise sum;
            for (std::size_t i = 0; i < inner; ++i) {
                sum += row[i] * b[i * columns + first];
            }
            out[first] = sum;
        }
    } else {
        const hn::CappedTag<double, count> type;
        for (; first + count <= columns; first += count) {
            auto left_by_real = hn::Zero(type);
            auto left_by_imaginary = hn::Zero(type);
            auto right_by_real = hn::Zero(type);
            auto right_by_imaginary = hn::Zero(type);
            for (std::size_t i = 0; i < inner; ++i) {
                const auto* from = reinterpret_cast<const double*>(b + i * columns + first);
                const auto left = hn::LoadU(type, from);
                const auto right = hn::LoadU(type, from + count);
                const auto real = hn::Set(type, row[i].real());
                const auto imaginary = hn::Set(type, row[i].imag());
                left_by_real = hn::MulAdd(real, left, left_by_real);
                left_by_imaginary = hn::MulAdd(imaginary, left, left_by_imaginary);
                right_by_real = hn::MulAdd(real, right, right_by_real);
                right_by_imaginary = hn::MulAdd(imaginary, right, right_by_imaginary);
            }
            store_sum(type, left_by_real, left_by_imaginary, out + first);
            store_sum(type, right_by_real, right_by_imaginary, out + first + count / 2);
        }
        multiply_row<count / 2>(row, b, inner, first, columns, out);
    }
}

} // namespace

void multiply_small(const precise* a,
                    const precise* b,
                    std::size_t rows,
                    std::size_t inner,
                    std::size_t columns,
                    precise* out)
{
    for (std::size_t row = 0; row < rows; ++row) {
        multiply_row<lanes<double>>(a + row * inner, b, inner, 0, columns, out + row * columns);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{

HWY_EXPORT(multiply_small);

void multiply(const precise* a,
              const precise* b,
              std::size_t rows,
              std::size_t inner,
              std::size_t columns,
              precise* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_small)(a, b, rows, inner, columns, out);
}

} // namespace thpofdma::kernels
#endif
