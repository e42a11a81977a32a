// One-sided Jacobi with a subcarrier in each vector lane: the matrices are too small for LAPACK's
// call overhead or for vectors within one, and Jacobi keeps small singular values accurate.
#include "kernels/projected_svd.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/projected_svd.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

constexpr std::size_t width = lanes<double>;
constexpr int max_sweeps = 40;
// Squared cosines between two rows. A sweep about squares them, and the values' error is of their
// order, so values alone need no further sweep after one that met only small ones.
constexpr double orthogonal = 1e-28;
constexpr double small_for_values = 1e-7;
constexpr double negligible_energy = 1e-28; // of a row, against the whole matrix

// One matrix in each lane.
class matrix_lanes
{
public:
    matrix_lanes(std::size_t rows, std::size_t columns)
        : d_columns(columns), d_values(rows * columns * 2 * width)
    {
    }

    HWY_INLINE complex_vec<double> get(std::size_t row, std::size_t column) const
    {
        return load_split(d_values.data() + index(row, column), width);
    }

    HWY_INLINE void set(std::size_t row, std::size_t column, const complex_vec<double>& value)
    {
        store_split(value, &d_values[index(row, column)], width);
    }

    /// Fills the leading rows x columns of one lane, with zeros if `from` is null.
    void fill_lane(std::size_t lane, const precise* from, std::size_t rows, std::size_t columns)
    {
        for (std::size_t row = 0; row < rows; ++row) {
            double* to = &d_values[index(row, 0) + lane];
            for (std::size_t column = 0; column < columns; ++column, to += 2 * width) {
                const precise value = from != nullptr ? *from++ : precise{};
                to[0] = value.real();
                to[width] = value.imag();
            }
        }
    }

    precise at(std::size_t lane, std::size_t row, std::size_t column) const
    {
        const double* from = d_values.data() + index(row, column) + lane;
        return {from[0], from[width]};
    }

private:
    std::size_t index(std::size_t row, std::size_t column) const
    {
        return (row * d_columns + column) * 2 * width;
    }

    std::size_t d_columns;
    aligned_array<double> d_values;
};

// The rows of [H | I] are rotated together until they read [diag(values) right | left].
class jacobi
{
public:
    explicit jacobi(const projected_svd& job)
        : d_job(job), d_rows(job.channel.n_rx), d_length(job.channel.n_tx),
          d_columns(d_length + (job.left != nullptr ? d_rows : 0)), d_matrix(d_rows, d_columns),
          d_taken(job.n_taken, d_length), d_norms((d_rows + 1) * width), d_order(d_rows)
    {
    }

    /// Solves every candidate of `count` subcarriers, at most one for each lane.
    void solve(std::size_t first, std::size_t count)
    {
        for (std::size_t lane = 0; lane < count; ++lane) {
            const precise* taken = d_job.taken + (first + lane) * d_job.n_taken * d_length;
            d_taken.fill_lane(lane, taken, d_job.n_taken, d_length);
        }
        for (std::size_t candidate = 0; candidate < d_job.n_candidates; ++candidate) {
            load_matrices(first, count, candidate);
            prefetch_matrices(first + width, candidate);
            decompose();
            for (std::size_t lane = 0; lane < count; ++lane) {
                write_result(lane, (first + lane) * d_job.n_candidates + candidate);
            }
        }
    }

private:
    void load_matrices(std::size_t first, std::size_t count, std::size_t candidate)
    {
        for (std::size_t lane = 0; lane < width; ++lane) {
            const std::size_t n = first + lane;
            const int user = lane < count ? d_job.users[n * d_job.n_candidates + candidate] : -1;
            d_matrix.fill_lane(lane, user >= 0 ? d_job.channel.matrix(n, user) : nullptr, d_rows,
                               d_length);
        }
        for (std::size_t row = 0; row < d_rows; ++row) {
            for (std::size_t column = d_length; column < d_columns; ++column) {
                d_matrix.set(row, column, splat_complex(precise(column - d_length == row ? 1 : 0)));
            }
        }
    }

    // A layer's users lie scattered in the channel, which the hardware prefetcher cannot follow.
    void prefetch_matrices(std::size_t first, std::size_t candidate) const
    {
        constexpr std::size_t per_line = 64 / sizeof(precise);
        for (std::size_t n = first; n < std::min(first + width, d_job.channel.n_subcarriers); ++n) {
            const int user = d_job.users[n * d_job.n_candidates + candidate];
            for (std::size_t i = 0; user >= 0 && i < d_rows * d_length; i += per_line) {
                __builtin_prefetch(d_job.channel.matrix(n, user) + i, 0, 2);
            }
        }
    }

    void decompose()
    {
        auto total = splat(0.0);
        for (std::size_t row = 0; row < d_rows; ++row) {
            total = hn::Add(total, energy(row));
            project(row);
        }
        const auto floor = hn::Mul(total, splat(negligible_energy));
        bool unsettled = true;
        for (int sweep = 0; unsettled && sweep < max_sweeps; ++sweep) {
            unsettled = false;
            for (std::size_t q = 1; q < d_rows; ++q) {
                for (std::size_t p = 0; p < q; ++p) {
                    unsettled = orthogonalise(p, q, floor) || unsettled;
                }
            }
        }
        for (std::size_t row = 0; row < d_rows; ++row) {
            hn::StoreU(hn::Sqrt(energy(row)), tag<double>(), &d_norms[row * width]);
        }
        const auto least = hn::Mul(hn::Sqrt(total), splat(rank_tolerance));
        hn::StoreU(least, tag<double>(), &d_norms[d_rows * width]);
    }

    HWY_INLINE vec<double> energy(std::size_t row) const
    {
        auto re = splat(0.0);
        auto im = splat(0.0);
        for (std::size_t t = 0; t < d_length; ++t) {
            const auto value = d_matrix.get(row, t);
            re = hn::MulAdd(value.re, value.re, re);
            im = hn::MulAdd(value.im, value.im, im);
        }
        return hn::Add(re, im);
    }

    HWY_INLINE complex_vec<double>
    inner_product(std::size_t row, const matrix_lanes& other, std::size_t other_row) const
    {
        auto sum = splat_complex(precise{});
        for (std::size_t t = 0; t < d_length; ++t) {
            add_conjugate_product(sum, d_matrix.get(row, t), other.get(other_row, t));
        }
        return sum;
    }

    void project(std::size_t row)
    {
        for (std::size_t direction = 0; direction < d_job.n_taken; ++direction) {
            const auto share = inner_product(row, d_taken, direction);
            for (std::size_t t = 0; t < d_length; ++t) {
                auto value = d_matrix.get(row, t);
                subtract_product(value, share, d_taken.get(direction, t));
                d_matrix.set(row, t, value);
            }
        }
    }

    // Returns whether another sweep is due. Lanes that need no rotation get the identity.
    bool orthogonalise(std::size_t p, std::size_t q, vec<double> floor)
    {
        auto alpha = splat(0.0);
        auto beta = splat(0.0);
        auto gamma = splat_complex(precise{});
        for (std::size_t t = 0; t < d_length; ++t) {
            const auto a = d_matrix.get(p, t);
            const auto b = d_matrix.get(q, t);
            alpha = hn::MulAdd(a.re, a.re, hn::MulAdd(a.im, a.im, alpha));
            beta = hn::MulAdd(b.re, b.re, hn::MulAdd(b.im, b.im, beta));
            add_conjugate_product(gamma, a, b);
        }
        const auto overlap = hn::MulAdd(gamma.re, gamma.re, hn::Mul(gamma.im, gamma.im));
        const auto energies = hn::Mul(alpha, beta);
        const auto needed = hn::And(hn::Gt(overlap, hn::Mul(energies, splat(orthogonal))),
                                    hn::Gt(hn::Min(alpha, beta), floor));
        if (hn::AllFalse(tag<double>(), needed)) {
            return false;
        }
        const auto one = splat(1.0);
        const auto gap = hn::Mul(hn::Sub(beta, alpha), splat(0.5));
        // The tangent of the smaller angle that works is gamma / adjacent.
        const auto root = hn::CopySign(hn::Sqrt(hn::MulAdd(gap, gap, overlap)), gap);
        const auto adjacent = hn::IfThenElse(needed, hn::Add(gap, root), one);
        const auto hypotenuse = hn::Sqrt(hn::MulAdd(adjacent, adjacent, overlap));
        const auto scale = hn::Div(one, hn::CopySign(hypotenuse, adjacent));
        const auto cosine = hn::IfThenElse(needed, hn::Mul(adjacent, scale), one);
        const auto sine = scaled(gamma, hn::IfThenElseZero(needed, scale));

        for (std::size_t column = 0; column < d_columns; ++column) {
            const auto a = d_matrix.get(p, column);
            const auto b = d_matrix.get(q, column);
            auto new_a = scaled(a, cosine);
            auto new_b = scaled(b, cosine);
            subtract_product(new_a, sine, b);
            add_conjugate_product(new_b, a, sine);
            d_matrix.set(p, column, new_a);
            d_matrix.set(q, column, new_b);
        }
        const auto large = hn::Gt(overlap, hn::Mul(energies, splat(small_for_values)));
        return d_job.left != nullptr || !hn::AllFalse(tag<double>(), hn::And(needed, large));
    }

    void write_result(std::size_t lane, std::size_t result)
    {
        const auto norm = [&](std::size_t row) { return d_norms[row * width + lane]; };
        std::iota(d_order.begin(), d_order.end(), 0);
        std::sort(d_order.begin(), d_order.end(),
                  [&](auto a, auto b) { return norm(a) > norm(b); });

        for (std::size_t mode = 0; mode < d_rows; ++mode) {
            const std::size_t row = d_order[mode];
            const std::size_t at = result * d_rows + mode;
            const bool present = norm(row) > norm(d_rows);
            d_job.values[at] = present ? norm(row) : 0;
            if (d_job.left == nullptr) {
                continue;
            }
            const double scale = present ? 1 / norm(row) : 0;
            for (std::size_t t = 0; t < d_length; ++t) {
                d_job.right[at * d_length + t] = d_matrix.at(lane, row, t) * scale;
            }
            for (std::size_t r = 0; r < d_rows; ++r) {
                d_job.left[at * d_rows + r] = d_matrix.at(lane, row, d_length + r);
            }
        }
    }

    const projected_svd& d_job;
    std::size_t d_rows;
    std::size_t d_length;
    std::size_t d_columns;
    matrix_lanes d_matrix;
    matrix_lanes d_taken;
    aligned_array<double> d_norms; // each row's norm, then the least norm that counts
    std::vector<std::size_t> d_order;
};

} // namespace

void solve_projected_svd(const projected_svd& job)
{
    jacobi solver(job);
    for (std::size_t first = 0; first < job.channel.n_subcarriers; first += width) {
        solver.solve(first, std::min(width, job.channel.n_subcarriers - first));
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{

HWY_EXPORT(solve_projected_svd);

void projected_svd::run() const { HWY_DYNAMIC_DISPATCH(solve_projected_svd)(*this); }

} // namespace thpofdma::kernels
#endif
