#include "kernels/link/format/frame_format.h"

#include "kernels/link/format/header.h"
#include "kernels/modem/carrier_map.h"
#include "kernels/plan.h"
#include "kernels/require.h"
#include "kernels/simd/simd.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t max_frame_values = std::size_t{1} << 26U;

std::vector<int> place_carriers(std::size_t n_carriers)
{
    const int low = -static_cast<int>(n_carriers / 2);
    const int high = static_cast<int>(n_carriers) + low;
    const std::array<int, frame_format::n_tracking> tracking = {low, (low - 1) / 3, (high + 1) / 3,
                                                                high};
    std::vector<int> bins;
    for (int bin = low; bin <= high; ++bin) {
        if (bin != 0 && std::count(tracking.begin(), tracking.end(), bin) == 0) {
            bins.push_back(bin);
        }
    }
    bins.insert(bins.end(), tracking.begin(), tracking.end());
    return bins;
}

// A DFT over symbols, turned by a random phase per antenna and carrier. The phases keep the peaks
// low, and keep a flat channel from lying in the null of a whole symbol.
std::vector<sample> make_weights(std::size_t n_tx, std::size_t n_carriers)
{
    std::minstd_rand random; // NOLINT(bugprone-random-generator-seed): both ends need the same
    std::vector<sample> weights(n_tx * n_tx * n_carriers);
    for (std::size_t t = 0; t < n_tx; ++t) {
        for (std::size_t c = 0; c < n_carriers; ++c) {
            const double own = static_cast<double>(random() % 256) / 256;
            for (std::size_t symbol = 0; symbol < n_tx; ++symbol) {
                const double dft = static_cast<double>(symbol * t) / static_cast<double>(n_tx);
                weights[(symbol * n_tx + t) * n_carriers + c] =
                    std::polar(1.0, 2 * M_PI * (own + dft));
            }
        }
    }
    return weights;
}

// The smallest block that keeps the allocation to about four symbols of the header, and then the
// next that divides the band. It leaves the planner 16 blocks to choose from, and one for each
// user.
std::size_t sensible_block(const frame_format& f)
{
    const std::size_t largest =
        std::max<std::size_t>(f.n_subcarriers / std::max<std::size_t>(16, f.n_users), 1);
    const double bits = static_cast<double>(f.n_tx) * std::log2(header::digits(f));
    const auto least = std::min(static_cast<std::size_t>(std::ceil(bits / 4.25)), largest);
    for (std::size_t block = least; block <= std::min(3 * least / 2, largest); ++block) {
        if (f.n_subcarriers % block == 0) {
            return block;
        }
    }
    return least;
}

} // namespace

frame_format::frame_format(int subcarriers,
                           int users,
                           int rx,
                           int tx,
                           int fft,
                           int cp,
                           int data,
                           bool code,
                           int number,
                           int block)
    : n_subcarriers(require_range("the link's n_subcarriers", subcarriers, 8, max_subcarriers)),
      n_users(require_range("the link's n_users", users, 1, max_users)),
      n_rx(require_range("the link's n_rx", rx, 1, max_rx)),
      n_tx(require_range("the link's n_tx", tx, 1, max_tx)),
      fft_len(require_range("the link's fft_len", fft, n_subcarriers + 12, max_fft_len)),
      cp_len(require_range("the link's cp_len", cp, 2, fft_len / 2)),
      data_symbols(require_range("the link's data_symbols", data, 64, 4096)), coded(code),
      version(version_numbered(number)),
      resource_block(require_range("the link's resource_block", block, 0, n_subcarriers)),
      n_carriers(n_subcarriers + n_tracking), symbol_len(fft_len + cp_len),
      sounding_symbols(round_up(8, 2 * n_tx)), bins(place_carriers(n_carriers))
{
    require(data_symbols % 8 == 0, "the link's data_symbols must be a multiple of 8");
    if (resource_block == 0) {
        resource_block = version.header->by_block ? sensible_block(*this) : 1;
    }
    require(version.header->by_block || resource_block == 1,
            "this version of the link gives out single subcarriers; leave resource_block out, or "
            "use version=3");
    header_bytes = header_size(*this);
    version.lay_out(*this);
    require(frame_symbols() * symbol_len * std::max(n_tx, n_rx) <= max_frame_values,
            "the link's frame would hold over 2^26 samples on all antennas together; "
            "use fewer data_symbols, subcarriers or antennas");
    d_weights = make_weights(n_tx, n_carriers);
}

} // namespace thpofdma::kernels
