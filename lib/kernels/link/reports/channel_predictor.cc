#include "kernels/link/reports/channel_predictor.h"

#include "kernels/link/phase_line.h"
#include "kernels/link/sample_loops.h"
#include "kernels/require.h"

namespace thpofdma::kernels
{
namespace
{

constexpr double memory = 0.8;      // of the models' errors, from one report to the next
constexpr double least_step = 0.01; // of a terminal's amplitude

// An error this large, and this many times the usual, means that the channel is a new one. A
// single wrong report is two such jumps.
constexpr double least_jump = 0.1, jump_ratio = 30;
constexpr int max_jumps = 2;

double mean_product(const Eigen::VectorXcf& a, const Eigen::VectorXcf& b)
{
    return inner_product(a.data(), b.data(), a.size()) / static_cast<double>(a.size());
}

// A frame's data are sent some time after its head, in which its report is measured.
fading_models models_for_data(const frame_format& format)
{
    const auto length = static_cast<double>(format.frame_symbols());
    const double measured =
        frame_format::preamble_signs.size() + static_cast<double>(format.head_symbols()) / 2;
    return {(static_cast<double>(format.lead_symbols()) - measured) / length,
            (length - 1 - measured) / length};
}

} // namespace

channel_predictor::channel_predictor(const frame_format& format)
    : d_bins(format.bins.begin(), format.bins.end() - frame_format::n_tracking),
      d_pairs(format.n_rx * format.n_tx), d_models(models_for_data(format)),
      d_tracks(format.n_users)
{
    const double middle = (d_bins.front() + d_bins.back()) / 2;
    std::for_each(d_bins.begin(), d_bins.end(), [middle](double& bin) { bin -= middle; });
}

void channel_predictor::add(std::size_t user,
                            std::int64_t frame,
                            const sample* channel,
                            bool afresh)
{
    track& past = d_tracks.at(user);
    // At a level of 1, single precision neither overflows nor underflows.
    const Eigen::Map<const Eigen::VectorXcf> given(channel,
                                                   static_cast<Eigen::Index>(n_coefficients()));
    const double level = std::sqrt(inner_product(channel, channel, n_coefficients()) /
                                   static_cast<double>(n_coefficients()));
    Eigen::VectorXcf report = (given.cast<precise>() * (1 / level)).cast<sample>();
    if (afresh || past.frames.empty()) {
        past = {};
        past.measured = past.expected = Eigen::VectorXd::Zero(fading_models::size());
        past.scale = level;
    } else {
        align(report, past.reports.front());
        score(past, frame, level, report);
    }
    past.frames.insert(past.frames.begin(), frame);
    past.reports.insert(past.reports.begin(), std::move(report));
    if (past.frames.size() > depth) {
        past.frames.pop_back();
        past.reports.pop_back();
    }
}

channel_predictor::outlook channel_predictor::predict(std::size_t user,
                                                      std::int64_t frame,
                                                      double noise_power,
                                                      double most_gain,
                                                      precise* channel,
                                                      std::size_t stride)
{
    const track& past = d_tracks.at(user);
    require(!past.frames.empty(), "there is no report to predict from");
    const auto& [w, error] = d_models.wiener(past.best, past.ages_at(frame));
    Eigen::VectorXcf sum = Eigen::VectorXcf::Zero(past.reports[0].size());
    for (Eigen::Index i = 0; i < w.size(); ++i) {
        add_scaled(past.reports[i].data(), static_cast<float>(w(i)), sum.data(), n_coefficients());
    }
    const double power = mean_product(sum, sum) + 1e-9;
    const double gain = std::min(power * past.scale * past.scale / noise_power, most_gain);
    for (std::size_t n = 0; n < d_bins.size(); ++n) {
        const sample* first = sum.data() + n * d_pairs;
        std::transform(first, first + d_pairs, channel + n * stride,
                       [scale = std::sqrt(gain / power)](precise value) { return value * scale; });
    }
    const double turn = 2 * M_PI * fading_models::speed(past.best);
    return {gain, past.trust() * error / power, past.trust() * turn * turn / 3 / past.gram(0, 0)};
}

fading_models::ages channel_predictor::track::ages_at(std::int64_t frame) const
{
    fading_models::ages ages = frames;
    std::for_each(ages.begin(), ages.end(), [frame](std::int64_t& age) { age = frame - age; });
    return ages;
}

// A report is exp(j (a + b bin)) H, for the terminal's own oscillator and timing, and is turned to
// match the one before. To match the prediction instead would feed its errors back. Neighbouring
// subcarriers give b roughly, and a weighted straight line through the angles gives the rest.
void channel_predictor::align(Eigen::VectorXcf& report, const Eigen::VectorXcf& before) const
{
    const auto pairs = static_cast<Eigen::Index>(d_pairs);
    const auto subcarrier = [pairs](auto& values, std::size_t n) {
        return values.segment(static_cast<Eigen::Index>(n) * pairs, pairs);
    };
    // Calls `visit` with each subcarrier and exp(-j (phase + slope bin)).
    const auto along = [this](double phase, double slope, auto visit) {
        const precise step = std::polar(1.0, -slope);
        precise turn = std::polar(1.0, -phase - slope * d_bins[0]);
        for (std::size_t n = 0; n < d_bins.size(); ++n) {
            visit(n, turn);
            turn *= n + 1 < d_bins.size() && d_bins[n + 1] - d_bins[n] > 1.5 ? step * step : step;
        }
    };

    std::vector<precise> products(d_bins.size());
    precise steps;
    for (std::size_t n = 0; n < d_bins.size(); ++n) {
        products[n] = subcarrier(before, n).dot(subcarrier(report, n));
        if (n > 0 && d_bins[n] - d_bins[n - 1] < 1.5) {
            steps += products[n] * std::conj(products[n - 1]);
        }
    }
    const double slope = std::arg(steps);
    precise total;
    along(0, slope, [&](std::size_t n, precise turn) { total += products[n] * turn; });
    const double phase = std::arg(total);

    phase_line rest;
    along(phase, slope, [&](std::size_t n, precise turn) {
        rest.add(d_bins[n], std::sqrt(std::norm(products[n])), (products[n] * turn).imag());
    });
    const phase_line::line more = rest.fit();
    along(phase + more.phase, slope + more.slope,
          [&](std::size_t n, precise turn) { subcarrier(report, n) *= sample(turn); });
}

// Brings the report to the track's units, and enters it in the inner products and the errors.
void channel_predictor::score(track& user,
                              std::int64_t frame,
                              double level,
                              Eigen::VectorXcf& report)
{
    const fading_models::ages ages = user.ages_at(frame);
    const fading_models::trial& trial = d_models.trial_for(ages);
    const auto count = static_cast<Eigen::Index>(ages.size());
    const double usual = user.trust() * trial.expected(user.best);

    // A level that fits neither the last report nor the prediction is a step in the gain.
    const fading_models::weights& w = trial.w[user.best];
    const double predicted = w.dot(user.gram.topLeftCorner(count, count) * w) + usual;
    const auto change = [&](double power) {
        return std::abs(std::log(level / user.scale / std::sqrt(power)));
    };
    if (std::min(change(predicted), change(user.gram(0, 0))) >
        least_step + std::sqrt(usual / user.gram(0, 0)) / 2) {
        user.scale = level / std::sqrt(predicted);
    }
    report *= static_cast<float>(level / user.scale);

    user.gram.bottomRightCorner<depth, depth>() = user.gram.topLeftCorner<depth, depth>().eval();
    Eigen::VectorXd errors = Eigen::VectorXd::Zero(fading_models::size());
    for (Eigen::Index j = 0, pair = 0; j <= count; ++j) {
        user.gram(0, j) = user.gram(j, 0) =
            mean_product(report, j == 0 ? report : user.reports[j - 1]);
        for (Eigen::Index i = 0; i <= j; ++i) {
            add_scaled(trial.errors.col(pair++).data(), user.gram(i, j), errors.data(),
                       fading_models::size());
        }
    }
    errors = errors.cwiseMax(1e-12);
    const bool jumped = user.measured(0) > 0 &&
                        errors(user.best) > std::max(least_jump * predicted, jump_ratio * usual);
    user.jumps = jumped ? user.jumps + 1 : 0;
    if (jumped && user.jumps <= max_jumps) {
        user.frames.clear();
        user.reports.clear();
        return;
    }
    user.measured = memory * user.measured + errors;
    user.expected = memory * user.expected + trial.expected;
    user.measured.minCoeff(&user.best);
}

} // namespace thpofdma::kernels
