#include "kernels/modem/folded_distance.h"

#include "kernels/modem/qam.h"

#include <array>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/folded_distance.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

HWY_INLINE vec<float> square_of_part(vec<float> error, vec<float> folded, vec<float> period)
{
    const auto has_fraction = hn::Lt(hn::Abs(error), splat(0x1p22F));
    const auto part = hn::IfThenElse(has_fraction, folded, hn::Mul(period, splat(0.5F)));
    return hn::Mul(part, part);
}

HWY_INLINE void measure_vector(const sample* received,
                               const sample* sent,
                               const float* periods,
                               const float* inverses,
                               float* squares)
{
    const auto got = load_samples(received);
    const auto wanted = load_samples(sent);
    const complex_vec<float> error{hn::Sub(got.re, wanted.re), hn::Sub(got.im, wanted.im)};
    const auto period = load(periods);
    const auto folded = fold(error, period, load(inverses));
    hn::StoreU(hn::Add(square_of_part(error.re, folded.re, period),
                       square_of_part(error.im, folded.im, period)),
               tag<float>(), squares);
}

} // namespace

void measure(const sample* received,
             const sample* sent,
             const float* periods,
             const float* inverses,
             std::size_t streams,
             std::size_t stream,
             float* squares,
             std::size_t count)
{
    const std::size_t step = lanes<float> % streams;
    std::size_t i = 0;
    for (; i + lanes<float> <= count; i += lanes<float>) {
        measure_vector(received + i, sent + i, periods + stream, inverses + stream, squares + i);
        stream += stream + step < streams ? step : step - streams;
    }
    if (i < count) {
        std::array<sample, max_lanes> last_received;
        std::array<sample, max_lanes> last_sent;
        std::array<float, max_lanes> last_squares{};
        std::copy(received + i, received + count, last_received.begin());
        std::copy(sent + i, sent + count, last_sent.begin());
        measure_vector(last_received.data(), last_sent.data(), periods + stream, inverses + stream,
                       last_squares.data());
        std::copy_n(last_squares.begin(), count - i, squares + i);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(measure);

} // namespace

folded_distance::folded_distance(const std::vector<std::int32_t>& qam)
    : d_streams(qam.size()), d_periods(qam.empty() ? 0 : d_streams + max_lanes),
      d_inverses(d_periods.size())
{
    for (std::size_t i = 0; i < d_periods.size(); ++i) {
        d_periods[i] = fold_period(qam[i % d_streams]);
        d_inverses[i] = 1 / d_periods[i];
    }
}

void folded_distance::run(const sample* received,
                          const sample* sent,
                          float* squares,
                          std::size_t count,
                          std::size_t first_stream) const
{
    if (count > 0) {
        HWY_DYNAMIC_DISPATCH(measure)
        (received, sent, d_periods.data(), d_inverses.data(), d_streams, first_stream % d_streams,
         squares, count);
    }
}

double folded_distance::add_to(double sum,
                               const sample* received,
                               const sample* sent,
                               std::size_t count,
                               std::size_t first_stream) const
{
    std::array<float, 16 * max_lanes> squares{};
    for (std::size_t first = 0; first < count; first += squares.size()) {
        const std::size_t part = std::min(squares.size(), count - first);
        run(received + first, sent + first, squares.data(), part, first_stream + first);
        sum = std::accumulate(squares.begin(), squares.begin() + part, sum);
    }
    return sum;
}

} // namespace thpofdma::kernels
#endif
