#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

/// Cuts a list of places into one run for each user in turn, at the least total power. A run of m
/// places needs alone[user][m - 1] times the exponential of the mean of their `losses`.
///
/// Returns the runs' lengths, or zeros if no cut has a finite power. Places may be left over.
std::vector<std::size_t> share_places(const std::vector<std::vector<double>>& alone,
                                      const std::vector<double>& losses);

/// Proposes how many slots each user of a loaded plan gets, and learns from what they then cost.
///
/// Streams fill the layers in the users' order, so a user holds a run of places in that list. In
/// the model it needs the power that its m best modes would need alone, times the mean loss of gain
/// in the layers that its run lies in, times a correction of its own.
class quota_model
{
public:
    struct demand {
        std::size_t bits; // no more than its modes can carry
        double mse;
        double noise_power;
    };

    /// `gains` are the singular values (N, K, N_R) of the unprojected channels.
    quota_model(std::vector<double> gains,
                std::size_t n_rx,
                std::size_t n_tx,
                const std::vector<demand>& demands);

    std::size_t n_subcarriers() const { return d_n_subcarriers; }

    /// Whoever pays most for a slot comes first.
    const std::vector<std::int32_t>& order() const { return d_order; }

    /// For each user, from the `noise` that it hears: its quota, and what it would pay for a step.
    void propose(const double* noise, std::int64_t* quotas, double* levels);

    /// From the slots (N, n_layers) that the last proposal got, their singular values, and each
    /// user's power at unit noise, which is infinite if its bits did not fit.
    void learn(const std::int32_t* owner,
               const double* gains,
               std::size_t n_layers,
               const double* powers);

private:
    struct user {
        std::vector<double> alone; // by slots less one, to the most that it can fill
        std::size_t fewest = 0;
        std::size_t quota = 0;
        double correction = 1;
    };

    std::vector<double> predict() const;

    std::vector<double> d_gains;
    std::size_t d_n_rx;
    std::size_t d_n_subcarriers;
    std::vector<user> d_users;
    std::vector<std::int32_t> d_order;
    std::vector<double> d_losses; // of each layer, in nepers
    std::size_t d_step = 1;       // slots that are shared out together
    std::size_t d_failures = 0;
};

} // namespace thpofdma::kernels
