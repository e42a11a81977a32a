// Eigenvalues of each projected Gram matrix, with a subcarrier in each vector lane: Householder
// reflections make it tridiagonal, and QR steps without square roots (Pal, Walker and Kahan)
// finish.
#include "kernels/planning/projected_svd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/planning/projected_gains.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/matrix_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

// Matrices are scaled to a trace of 1 before projection, so these are absolute.
constexpr double tiny = 1e-60;    // stands in for 0 in a divisor
constexpr double settled = 1e-26; // a squared subdiagonal
constexpr int max_steps = 40;

// A real symmetric tridiagonal matrix in each lane, and the factor that it was divided by.
struct tridiagonal {
    double* values;

    HWY_INLINE vec<double> scale() const { return load(values); }
    HWY_INLINE vec<double> diagonal(std::size_t i) const { return load(at(2 * i + 1)); }
    HWY_INLINE vec<double> squared_below(std::size_t i) const { return load(at(2 * i + 2)); }
    HWY_INLINE void set_scale(vec<double> value) const { put(0, value); }
    HWY_INLINE void set_diagonal(std::size_t i, vec<double> value) const { put(2 * i + 1, value); }
    HWY_INLINE void set_below(std::size_t i, vec<double> value) const { put(2 * i + 2, value); }

    HWY_INLINE double* at(std::size_t index) const { return values + index * width; }
    HWY_INLINE void put(std::size_t index, vec<double> value) const
    {
        hn::StoreU(value, tag<double>(), at(index));
    }
};

// How far the eigenvalues of the 2 x 2 block that ends in row `last` lie outside its diagonal,
// with the sign that takes the last entry to the nearer one.
HWY_INLINE vec<double> block_shift(tridiagonal matrix, std::size_t last)
{
    const auto gap = hn::Mul(hn::Sub(matrix.diagonal(last), matrix.diagonal(last - 1)), splat(0.5));
    const auto below = hn::Add(matrix.squared_below(last - 1), splat(tiny));
    return hn::Div(below, hn::Add(gap, hn::CopySign(hn::Sqrt(hn::MulAdd(gap, gap, below)), gap)));
}

HWY_INLINE void qr_step(tridiagonal matrix, std::size_t last)
{
    const auto shift = hn::Add(matrix.diagonal(last), block_shift(matrix, last));
    auto cosine = splat(1.0); // both squared
    auto sine = splat(0.0);
    auto gamma = hn::Sub(matrix.diagonal(0), shift);
    auto pivot = hn::Mul(gamma, gamma);
    for (std::size_t i = 0; i < last; ++i) {
        const auto below = hn::Add(matrix.squared_below(i), splat(tiny));
        const auto length = hn::Add(pivot, below);
        if (i > 0) {
            matrix.set_below(i - 1, hn::Mul(sine, length));
        }
        const auto regular = hn::Gt(pivot, splat(tiny * tiny));
        const auto secant = hn::Div(length, hn::Max(pivot, splat(tiny * tiny)));
        const auto singular_pivot = hn::Mul(cosine, below);
        const auto inverse = hn::Div(splat(1.0), length);
        cosine = hn::Mul(pivot, inverse);
        sine = hn::Mul(below, inverse);
        const auto next = matrix.diagonal(i + 1);
        const auto before = gamma;
        gamma = hn::MulSub(cosine, hn::Sub(next, shift), hn::Mul(sine, before));
        matrix.set_diagonal(i, hn::Add(before, hn::Sub(next, gamma)));
        pivot = hn::IfThenElse(regular, hn::Mul(hn::Mul(gamma, gamma), secant), singular_pivot);
    }
    matrix.set_below(last - 1, hn::Mul(sine, pivot));
    matrix.set_diagonal(last, hn::Add(shift, gamma));
}

template <std::size_t fixed_rows, std::size_t fixed_length>
class gram_solver
{
public:
    explicit gram_solver(const projected_gains& job)
        : d_job(job), d_channel(rows(), length()), d_taken(job.space.n_taken, length()),
          d_gram(rows() + 2, rows()), d_tridiagonals(job.n_users * 2 * rows() * width)
    {
    }

    /// Solves every user on the subcarriers from `first`, one for each lane. Each step is a long
    /// chain of divisions, so the users take turns and their chains overlap.
    void solve(std::size_t first)
    {
        const channel_view& channel = d_job.space.channel;
        const lane_indices these = subcarriers(first);
        const lane_indices next = subcarriers(first + width);
        const std::size_t stride = channel.n_users * rows() * length();
        d_taken.stack(d_job.space.taken, these, length());
        for (std::size_t i = 0; i < d_job.n_users; ++i) {
            d_channel.fill(pick(channel.matrix(0, d_job.users[i]), stride, these), length());
            for (const std::size_t n : next) {
                channel.prefetch(n, d_job.users[i]);
            }
            result(i).set_scale(make_gram());
            reduce(result(i));
        }
        for (std::size_t last = rows() - 1; last > 1; --last) {
            for (int step = 0; step < max_steps && step_unsettled(last); ++step) {
            }
        }
        for (std::size_t i = 0; i < d_job.n_users; ++i) {
            write(first, i);
        }
    }

private:
    std::size_t rows() const { return fixed_rows != 0 ? fixed_rows : d_job.space.channel.n_rx; }
    std::size_t length() const
    {
        return fixed_length != 0 ? fixed_length : d_job.space.channel.n_tx;
    }

    lane_indices subcarriers(std::size_t first) const
    {
        lane_indices indices = consecutive(first, d_job.n_probes);
        for (std::size_t& index : indices) {
            index = d_job.probes != nullptr ? d_job.probes[index] : index;
        }
        return indices;
    }

    tridiagonal result(std::size_t i) { return {&d_tridiagonals[i * 2 * rows() * width]}; }

    // The lower triangle of H H^H less what the taken directions hold. Returns its scale.
    vec<double> make_gram()
    {
        const std::size_t n_taken = d_job.space.n_taken;
        const auto channel = d_channel.view(length());
        const auto taken = d_taken.view(length());
        const auto gram = d_gram.view(rows());
        auto total = splat(0.0);
        for (std::size_t p = 0; p < rows(); ++p) {
            const auto own = energy(channel[p], length());
            total = hn::Add(total, own);
            gram[p].set(p, {own, splat(0.0)});
            for (std::size_t q = 0; q < p; ++q) {
                gram[p].set(q, inner_product(channel[p], channel[q], length()));
            }
        }
        const lane_row lost = gram[rows()];
        for (std::size_t direction = 0; direction < n_taken; ++direction) {
            for (std::size_t p = 0; p < rows(); ++p) {
                lost.set(p, inner_product(channel[p], taken[direction], length()));
            }
            for (std::size_t p = 0; p < rows(); ++p) {
                const lane_row row = gram[p];
                for (std::size_t q = 0; q <= p; ++q) {
                    auto value = row[q];
                    subtract_product(value, lost[p], {lost[q].re, hn::Neg(lost[q].im)});
                    row.set(q, value);
                }
            }
        }
        const auto unit = hn::Div(splat(1.0), hn::Max(total, splat(1e-290)));
        for (std::size_t p = 0; p < rows(); ++p) {
            for (std::size_t q = 0; q <= p; ++q) {
                gram[p].set(q, scaled(gram[p][q], unit));
            }
        }
        return total;
    }

    void reduce(tridiagonal to)
    {
        const auto gram = d_gram.view(rows());
        for (std::size_t k = 0; k < rows(); ++k) {
            to.set_diagonal(k, gram[k][k].re);
            auto below = splat(0.0);
            for (std::size_t p = k + 1; p < rows(); ++p) {
                below = add_squared(below, gram[p][k]);
            }
            if (k + 1 < rows()) {
                to.set_below(k, below);
            }
            if (k + 2 < rows()) {
                reflect(k, below);
            }
        }
    }

    // Applies I - v v^H / h, which gathers column k into its first row below the diagonal, to both
    // sides of the rest.
    void reflect(std::size_t k, vec<double> squared_norm)
    {
        const auto gram = d_gram.view(rows());
        const lane_row v = gram[rows()];
        const lane_row w = gram[rows() + 1];
        auto head = gram[k + 1][k];
        const auto blank = hn::Lt(add_squared(splat(0.0), head), splat(tiny * tiny));
        head.re = hn::IfThenElse(blank, splat(tiny), head.re); // it needs some phase
        const auto squared_head = add_squared(splat(0.0), head);
        const auto stretch = hn::Sqrt(hn::Div(squared_norm, squared_head));
        const auto h = hn::MulAdd(stretch, squared_head, squared_norm);
        const auto inverse = hn::IfThenElseZero(hn::Gt(h, splat(tiny)),
                                                hn::Div(splat(1.0), hn::Max(h, splat(tiny))));
        v.set(k + 1, scaled(head, hn::Add(splat(1.0), stretch)));
        for (std::size_t p = k + 2; p < rows(); ++p) {
            v.set(p, gram[p][k]);
        }

        auto along = splat(0.0); // v^H w, where w = A v / h
        for (std::size_t p = k + 1; p < rows(); ++p) {
            auto sum = splat_complex(precise{});
            for (std::size_t q = k + 1; q <= p; ++q) {
                add_product(sum, gram[p][q], v[q]);
            }
            for (std::size_t q = p + 1; q < rows(); ++q) {
                add_conjugate_product(sum, v[q], gram[q][p]);
            }
            sum = scaled(sum, inverse);
            w.set(p, sum);
            along = hn::MulAdd(v[p].re, sum.re, hn::MulAdd(v[p].im, sum.im, along));
        }
        along = hn::Mul(hn::Mul(along, inverse), splat(0.5));
        for (std::size_t p = k + 1; p < rows(); ++p) {
            auto change = scaled(w[p], splat(-1.0));
            add_scaled(change, v[p], along);
            w.set(p, change);
            const lane_row row = gram[p];
            for (std::size_t q = k + 1; q <= p; ++q) {
                auto value = row[q];
                add_conjugate_product(value, v[p], w[q]);
                add_conjugate_product(value, change, v[q]);
                row.set(q, value);
            }
        }
    }

    // Returns whether any user still needed a step.
    bool step_unsettled(std::size_t last)
    {
        bool any = false;
        for (std::size_t i = 0; i < d_job.n_users; ++i) {
            const auto open = hn::Gt(result(i).squared_below(last - 1), splat(settled));
            if (!hn::AllFalse(tag<double>(), open)) {
                qr_step(result(i), last);
                any = true;
            }
        }
        return any;
    }

    void write(std::size_t first, std::size_t user)
    {
        const tridiagonal matrix = result(user);
        if (rows() > 1) {
            const auto shift = block_shift(matrix, 1);
            matrix.set_diagonal(0, hn::Sub(matrix.diagonal(0), shift));
            matrix.set_diagonal(1, hn::Add(matrix.diagonal(1), shift));
        }
        const std::size_t modes = d_job.n_modes;
        const std::size_t count = std::min(width, d_job.n_probes - first);
        for (std::size_t mode = 0; mode < modes; ++mode) {
            auto largest = matrix.diagonal(mode);
            for (std::size_t other = mode + 1; other < rows(); ++other) {
                const auto rival = matrix.diagonal(other);
                matrix.set_diagonal(other, hn::Min(largest, rival));
                largest = hn::Max(largest, rival);
            }
            const auto present = hn::Gt(largest, splat(rank_tolerance * rank_tolerance));
            std::array<double, width> values;
            hn::StoreU(hn::Sqrt(hn::Mul(hn::IfThenElseZero(present, largest), matrix.scale())),
                       tag<double>(), values.data());
            for (std::size_t lane = 0; lane < count; ++lane) {
                d_job.values[((first + lane) * d_job.n_users + user) * modes + mode] = values[lane];
            }
        }
    }

    const projected_gains& d_job;
    matrix_lanes d_channel;
    matrix_lanes d_taken;
    matrix_lanes d_gram; // then two rows of scratch
    aligned_array<double> d_tridiagonals;
};

} // namespace

void solve_projected_gains(const projected_gains& job)
{
    solve_by_shape<gram_solver>(job, job.space.channel, job.n_probes);
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{

HWY_EXPORT(solve_projected_gains);

void projected_gains::run() const { HWY_DYNAMIC_DISPATCH(solve_projected_gains)(*this); }

} // namespace thpofdma::kernels
#endif
