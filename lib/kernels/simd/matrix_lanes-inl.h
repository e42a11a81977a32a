// Small complex matrices, one in each vector lane.
// Highway includes this once per instruction set, hence the toggling guard.
#if defined(THPOFDMA_MATRIX_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef THPOFDMA_MATRIX_LANES_INL_H
#undef THPOFDMA_MATRIX_LANES_INL_H
#else
#define THPOFDMA_MATRIX_LANES_INL_H
#endif

#include "kernels/simd/complex_vector-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{

constexpr std::size_t width = lanes<double>;

/// One number for each lane.
using lane_values = std::array<double, width>;

HWY_INLINE vec<double> get(const lane_values& from) { return load(from.data()); }
HWY_INLINE void put(lane_values& to, vec<double> value)
{
    hn::StoreU(value, tag<double>(), to.data());
}

/// Where each lane's row-major matrix starts.
using lane_sources = std::array<const precise*, width>;

/// Each lane's subcarrier.
using lane_indices = std::array<std::size_t, width>;

/// `first` onwards, of `count`. Spare lanes repeat the last.
inline lane_indices consecutive(std::size_t first, std::size_t count)
{
    lane_indices indices;
    for (std::size_t lane = 0; lane < width; ++lane) {
        indices[lane] = std::min(first + lane, count - 1);
    }
    return indices;
}

/// Of matrices that lie `stride` apart.
inline lane_sources pick(const precise* values, std::size_t stride, const lane_indices& indices)
{
    lane_sources sources;
    for (std::size_t lane = 0; lane < width; ++lane) {
        sources[lane] = values + indices[lane] * stride;
    }
    return sources;
}

#if HWY_TARGET == HWY_SCALAR
HWY_INLINE complex_vec<double> gather(const lane_sources& sources, std::size_t index)
{
    return splat_complex(sources[0][index]);
}
#else
/// Element `index` of every second source, interleaved as in memory.
template <class Tag>
HWY_INLINE hn::Vec<Tag> every_second(Tag type, const precise* const* sources, std::size_t index)
{
    constexpr std::size_t count = hn::MaxLanes(Tag());
    if constexpr (count == 2) {
        return hn::LoadU(type, reinterpret_cast<const double*>(sources[0] + index));
    } else {
        const hn::Half<Tag> half;
        return hn::Combine(type, every_second(half, sources + count / 2, index),
                           every_second(half, sources, index));
    }
}

HWY_INLINE complex_vec<double> gather(const lane_sources& sources, std::size_t index)
{
    const tag<double> type;
    const auto even = every_second(type, sources.data(), index);
    const auto odd = every_second(type, sources.data() + 1, index);
    return {hn::InterleaveLower(type, even, odd), hn::InterleaveUpper(type, even, odd)};
}
#endif

HWY_INLINE vec<double> add_squared(vec<double> sum, const complex_vec<double>& value)
{
    return hn::Add(sum, hn::MulAdd(value.re, value.re, hn::Mul(value.im, value.im)));
}

/// One row of a matrix_lanes. Loops hold it by value, as a vector store might alias any member.
struct lane_row {
    double* values;

    HWY_INLINE complex_vec<double> operator[](std::size_t column) const
    {
        return load_split(values + column * 2 * width, width);
    }

    HWY_INLINE void set(std::size_t column, const complex_vec<double>& value) const
    {
        store_split(value, values + column * 2 * width, width);
    }

    precise at(std::size_t column, std::size_t lane) const
    {
        return {values[column * 2 * width + lane], values[(column * 2 + 1) * width + lane]};
    }
};

/// The sum of a conj(b) over the first `length` columns, in four independent chains.
HWY_INLINE complex_vec<double> inner_product(lane_row a, lane_row b, std::size_t length)
{
    auto direct = splat_complex(precise{});
    auto crossed = direct;
    for (std::size_t t = 0; t < length; ++t) {
        const auto other = b[t];
        add_scaled(direct, a[t], other.re);
        add_scaled(crossed, a[t], other.im);
    }
    return {hn::Add(direct.re, crossed.im), hn::Sub(direct.im, crossed.re)};
}

HWY_INLINE vec<double> energy(lane_row row, std::size_t length)
{
    auto sum = splat(0.0);
    for (std::size_t t = 0; t < length; ++t) {
        sum = add_squared(sum, row[t]);
    }
    return sum;
}

struct lane_rows {
    double* values;
    std::size_t columns;

    HWY_INLINE lane_row operator[](std::size_t row) const
    {
        return {values + row * columns * 2 * width};
    }
};

class matrix_lanes
{
public:
    matrix_lanes(std::size_t rows, std::size_t columns)
        : d_rows(rows), d_columns(columns), d_values(rows * columns * 2 * width)
    {
    }

    HWY_INLINE lane_row operator[](std::size_t row) { return view(d_columns)[row]; }

    /// For hot loops, which may know the number of columns as a constant.
    HWY_INLINE lane_rows view(std::size_t columns) { return {d_values.data(), columns}; }

    /// Fills the first `length` columns of every row.
    HWY_INLINE void fill(const lane_sources sources, std::size_t length)
    {
        fill(sources, length, 0, d_rows);
    }

    /// Likewise of so many `rows` from `first`.
    HWY_INLINE void
    fill(const lane_sources sources, std::size_t length, std::size_t first, std::size_t rows)
    {
        const lane_rows all = view(d_columns);
        for (std::size_t row = 0; row < rows; ++row) {
            const lane_row to = all[first + row];
            for (std::size_t column = 0; column < length; ++column) {
                to.set(column, gather(sources, row * length + column));
            }
        }
    }

    /// From `parts` that each have some `rows` for every index in their `values`.
    template <typename Parts>
    HWY_INLINE void stack(const Parts& parts, const lane_indices& indices, std::size_t length)
    {
        std::size_t first = 0;
        for (const auto [values, rows] : parts) {
            fill(pick(values, rows * length, indices), length, first, rows);
            first += rows;
        }
    }

private:
    std::size_t d_rows;
    std::size_t d_columns;
    aligned_array<double> d_values;
};

template <typename Solver, typename Job>
void solve_all(const Job& job, std::size_t count)
{
    Solver solver(job);
    for (std::size_t first = 0; first < count; first += width) {
        solver.solve(first);
    }
}

/// Gives the solver the usual N_R and N_T as constants, so that its loops unroll. 0 is any number.
template <template <std::size_t, std::size_t> class Solver, typename Job, typename Shape>
void solve_by_shape(const Job& job, const Shape& shape, std::size_t count)
{
    const std::size_t n_rx = shape.n_rx;
    const std::size_t n_tx = shape.n_tx;
    if (n_rx == 2 && n_tx == 4) {
        solve_all<Solver<2, 4>>(job, count);
    } else if (n_rx == 2 && n_tx == 8) {
        solve_all<Solver<2, 8>>(job, count);
    } else if (n_rx == 4 && n_tx == 8) {
        solve_all<Solver<4, 8>>(job, count);
    } else {
        solve_all<Solver<0, 0>>(job, count);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
