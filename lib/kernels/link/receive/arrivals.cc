#include "kernels/link/receive/arrivals.h"

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t longest_run = 8; // subcarriers

// Of a part with this energy, where noise alone would have that.
double wiener(double energy, double noise) { return energy > noise ? 1 - noise / energy : 0; }

} // namespace

arrivals::arrivals(const frame_format& format,
                   const symbol_grid& body,
                   const header& allocation,
                   const own_slots& own,
                   double noise_power)
    : d_format(format), d_middle(static_cast<Eigen::Index>(format.n_rx), column(0, format.n_tx)),
      d_change(d_middle.rows(), d_middle.cols())
{
    const frame_format& f = format;
    const double noise = noise_power / static_cast<double>(f.pilot_symbols + f.closing_symbols);
    find_runs(allocation, own);
    for (const run& each : d_runs) {
        for (std::size_t n = each.first; n < each.first + each.count; ++n) {
            const rx_column early = arrival(f, body, n, each.slot, 0, f.pilot_symbols);
            const rx_column late = arrival(f, body, n, each.slot,
                                           body.symbols() - f.closing_symbols, f.closing_symbols);
            d_middle.col(column(n, each.slot)) = (late + early) / 2;
            d_change.col(column(n, each.slot)) = (late - early) / 2;
        }
        straighten_middle(each, noise);
    }
    shrink_changes(noise);
    for (const run& each : d_runs) {
        const double scale = 1 / allocation.pilot_amplitude(each.owner);
        columns(d_middle, each) *= scale;
        columns(d_change, each) *= scale;
    }
}

rx_column arrivals::at(std::size_t subcarrier, std::size_t slot, double time) const
{
    return d_middle.col(column(subcarrier, slot)) + time * d_change.col(column(subcarrier, slot));
}

void arrivals::find_runs(const header& allocation, const own_slots& own)
{
    const std::size_t slots = d_format.n_tx;
    const auto same_owner = [](header::slot a, header::slot b) { return a.owner == b.owner; };
    for (std::size_t first = 0, end = 0; first < d_format.n_subcarriers; first = end) {
        const header::slot* row = &allocation.slots[first * slots];
        while (end < d_format.n_subcarriers &&
               std::equal(row, row + slots, &allocation.slots[end * slots], same_owner)) {
            ++end;
        }
        if (own.by_subcarrier[first].empty()) {
            continue;
        }
        const int user = row[own.by_subcarrier[first][0].slot].owner;
        const std::size_t pieces = (end - first + longest_run - 1) / longest_run;
        for (std::size_t slot = 0; slot < slots; ++slot) {
            const int owner = row[slot].owner;
            const bool needed = allocation.folds ? owner == user : owner >= 0;
            for (std::size_t i = 0; needed && i < pieces; ++i) {
                const std::size_t from = i * (end - first) / pieces;
                d_runs.push_back(
                    {slot, first + from, (i + 1) * (end - first) / pieces - from, owner});
            }
        }
    }
}

void arrivals::straighten_middle(const run& each, double noise)
{
    if (each.count < 3) {
        return;
    }
    auto values = columns(d_middle, each);
    const Eigen::Map<const Eigen::RowVectorXi> bins(&d_format.bins[each.first], values.cols());
    Eigen::RowVectorXd tilt = bins.cast<double>().array() - bins.cast<double>().mean();
    tilt.normalize();
    const rx_column slope = values.lazyProduct(tilt.transpose());
    const rx_column mean = values.rowwise().mean();
    const rx_matrix rest = (values.colwise() - mean) - slope.lazyProduct(tilt);
    const auto freedom = static_cast<double>((each.count - 2) * d_format.n_rx);
    values -= (1 - wiener(rest.squaredNorm(), freedom * noise)) * rest;
}

void arrivals::shrink_changes(double noise)
{
    struct pool {
        double mean_energy = 0, mean_noise = 0, rest_energy = 0, rest_noise = 0;
    };
    std::vector<pool> pools(d_format.n_users);
    const double column_noise = noise * static_cast<double>(d_format.n_rx);
    for (const run& each : d_runs) {
        const auto values = columns(d_change, each);
        const rx_column mean = values.rowwise().mean();
        pool& sums = pools[each.owner];
        sums.mean_energy += mean.squaredNorm() * static_cast<double>(each.count);
        sums.mean_noise += column_noise;
        sums.rest_energy += (values.colwise() - mean).squaredNorm();
        sums.rest_noise += column_noise * static_cast<double>(each.count - 1);
    }
    for (const run& each : d_runs) {
        auto values = columns(d_change, each);
        const rx_column mean = values.rowwise().mean();
        const pool& sums = pools[each.owner];
        const double of_rest = wiener(sums.rest_energy, sums.rest_noise);
        values *= of_rest;
        values.colwise() += (wiener(sums.mean_energy, sums.mean_noise) - of_rest) * mean;
    }
}

} // namespace thpofdma::kernels
