#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <cstddef>
#include <new>
#include <string>
#include <vector>

namespace thpofdma::kernels
{

/// Floats in the widest vector of any path. Tables padded to it suit every path.
constexpr std::size_t max_lanes = 16;

constexpr std::size_t round_up(std::size_t count, std::size_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

/// A fixed number of zeroed values, aligned for any vector.
template <typename T>
class aligned_array
{
public:
    explicit aligned_array(std::size_t size)
        : d_values(hwy::AllocateAligned<T>(std::max<std::size_t>(size, 1)))
    {
        if (!d_values) {
            throw std::bad_alloc();
        }
        std::fill_n(d_values.get(), size, T{});
    }

    T* data() { return d_values.get(); }
    const T* data() const { return d_values.get(); }
    T& operator[](std::size_t index) { return d_values[index]; }

private:
    hwy::AlignedFreeUniquePtr<T[]> d_values;
};

/// The paths that this CPU can run, best first: of "avx512", "avx2", "neon" and "scalar".
std::vector<std::string> simd_paths();

/// The path that kernels take now.
std::string simd_path();

/// Makes every kernel take one of simd_paths().
void use_simd_path(const std::string& name);

} // namespace thpofdma::kernels
