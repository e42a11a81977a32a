// One-sided Jacobi with a subcarrier in each vector lane: the matrices are too small for LAPACK's
// call overhead or for vectors within one, and Jacobi keeps small singular values accurate.
#include "kernels/planning/projected_svd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/planning/projected_svd.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/matrix_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

constexpr int max_sweeps = 40;
// Squared cosines between two rows. A sweep about squares them, so none need follow one that met
// only small ones.
constexpr double orthogonal = 1e-28;
constexpr double small = 1e-16;
constexpr double negligible_energy = 1e-28; // of a row, against the whole matrix

// Turns rows p and q until their first `length` columns are orthogonal, and returns whether
// another sweep is due. Lanes that need no rotation get the identity.
HWY_INLINE bool
orthogonalise(lane_row p, lane_row q, std::size_t length, std::size_t columns, vec<double> floor)
{
    const auto alpha = energy(p, length);
    const auto beta = energy(q, length);
    const auto gamma = inner_product(p, q, length);
    const auto overlap = add_squared(splat(0.0), gamma);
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

    for (std::size_t column = 0; column < columns; ++column) {
        const auto a = p[column];
        const auto b = q[column];
        auto new_a = scaled(a, cosine);
        auto new_b = scaled(b, cosine);
        subtract_product(new_a, sine, b);
        add_conjugate_product(new_b, a, sine);
        p.set(column, new_a);
        q.set(column, new_b);
    }
    const auto large = hn::Gt(overlap, hn::Mul(energies, splat(small)));
    return !hn::AllFalse(tag<double>(), hn::And(needed, large));
}

// The rows of [H | I] are rotated together until they read [diag(values) right | left].
template <std::size_t fixed_rows, std::size_t fixed_length>
class jacobi
{
public:
    explicit jacobi(const projected_svd& job)
        : d_job(job), d_matrix(rows(), length() + rows()), d_taken(job.space.n_taken, length()),
          d_norms((rows() + 1) * width), d_order(rows()), d_zeros(rows() * length())
    {
    }

    /// Solves the subcarriers from `first`, one for each lane.
    void solve(std::size_t first)
    {
        const std::size_t count = std::min(width, d_job.space.channel.n_subcarriers - first);
        load_matrices(first, count);
        const channel_view& channel = d_job.space.channel;
        for (std::size_t n = first + width; n < std::min(first + 2 * width, channel.n_subcarriers);
             ++n) {
            channel.prefetch(n, d_job.owner[n]);
        }
        decompose();
        for (std::size_t lane = 0; lane < count; ++lane) {
            write_result(lane, first + lane);
        }
    }

private:
    std::size_t rows() const { return fixed_rows != 0 ? fixed_rows : d_job.space.channel.n_rx; }
    std::size_t length() const
    {
        return fixed_length != 0 ? fixed_length : d_job.space.channel.n_tx;
    }

    void load_matrices(std::size_t first, std::size_t count)
    {
        const channel_view& channel = d_job.space.channel;
        d_taken.stack(d_job.space.taken, consecutive(first, first + count), length());
        lane_sources sources;
        for (std::size_t lane = 0; lane < width; ++lane) {
            const int user = lane < count ? d_job.owner[first + lane] : -1;
            sources[lane] = user >= 0 ? channel.matrix(first + lane, user) : d_zeros.data();
        }
        d_matrix.fill(sources, length());
        for (std::size_t row = 0; row < rows(); ++row) {
            for (std::size_t column = 0; column < rows(); ++column) {
                d_matrix[row].set(length() + column, splat_complex(precise(column == row ? 1 : 0)));
            }
        }
    }

    void decompose()
    {
        auto total = splat(0.0);
        for (std::size_t row = 0; row < rows(); ++row) {
            total = hn::Add(total, energy(d_matrix[row], length()));
        }
        project();
        const auto floor = hn::Mul(total, splat(negligible_energy));
        bool unsettled = true;
        for (int sweep = 0; unsettled && sweep < max_sweeps; ++sweep) {
            unsettled = false;
            // Pairs with one sum, modulo the rows, are disjoint, so their rotations overlap in
            // time.
            for (std::size_t sum = 0; sum < rows(); ++sum) {
                for (std::size_t p = 0; p < rows(); ++p) {
                    const std::size_t q = sum >= p ? sum - p : sum + rows() - p;
                    if (p < q && orthogonalise(d_matrix[p], d_matrix[q], length(),
                                               length() + rows(), floor)) {
                        unsettled = true;
                    }
                }
            }
        }
        for (std::size_t row = 0; row < rows(); ++row) {
            const auto norm = hn::Sqrt(energy(d_matrix[row], length()));
            hn::StoreU(norm, tag<double>(), &d_norms[row * width]);
        }
        const auto least = hn::Mul(hn::Sqrt(total), splat(rank_tolerance));
        hn::StoreU(least, tag<double>(), &d_norms[rows() * width]);
    }

    void project()
    {
        for (std::size_t index = 0; index < d_job.space.n_taken; ++index) {
            const lane_row direction = d_taken[index];
            for (std::size_t r = 0; r < rows(); ++r) {
                const lane_row row = d_matrix[r];
                const auto share = inner_product(row, direction, length());
                for (std::size_t t = 0; t < length(); ++t) {
                    auto value = row[t];
                    subtract_product(value, share, direction[t]);
                    row.set(t, value);
                }
            }
        }
    }

    void write_result(std::size_t lane, std::size_t n)
    {
        const auto norm = [&](std::size_t row) { return d_norms[row * width + lane]; };
        for (std::size_t row = 0; row < rows(); ++row) { // by counting, which needs no branches
            std::size_t place = 0;
            for (std::size_t other = 0; other < rows(); ++other) {
                const bool ahead = other < row ? norm(other) >= norm(row) : norm(other) > norm(row);
                place += static_cast<std::size_t>(ahead);
            }
            d_order[place] = row;
        }
        for (std::size_t mode = 0; mode < d_job.n_modes; ++mode) {
            const lane_row row = d_matrix[d_order[mode]];
            const std::size_t at = n * d_job.n_modes + mode;
            const double value = norm(d_order[mode]);
            const bool present = value > norm(rows());
            d_job.values[at] = present ? value : 0;
            const double scale = present ? 1 / value : 0;
            for (std::size_t t = 0; t < length(); ++t) {
                d_job.right[at * length() + t] = row.at(t, lane) * scale;
            }
            for (std::size_t r = 0; r < rows(); ++r) {
                d_job.left[at * rows() + r] = row.at(length() + r, lane);
            }
        }
    }

    const projected_svd& d_job;
    matrix_lanes d_matrix;
    matrix_lanes d_taken;
    aligned_array<double> d_norms; // each row's norm, then the least norm that counts
    std::vector<std::size_t> d_order;
    std::vector<precise> d_zeros;
};

} // namespace

void solve_projected_svd(const projected_svd& job)
{
    solve_by_shape<jacobi>(job, job.space.channel, job.space.channel.n_subcarriers);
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
