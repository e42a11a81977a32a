#pragma once

#include "kernels/sample.h"

#include <vector>

namespace thpofdma::kernels
{

constexpr std::size_t max_fft_len = 65536;

/// Moves subcarriers to and from their FFT bins, with the scale that makes the FFT unitary.
class carrier_map
{
public:
    /// Neighbouring subcarriers in neighbouring bins.
    struct run {
        std::size_t from;
        std::size_t to;
        std::size_t length;
    };

    /// `carriers` gives each subcarrier's bin; negative ones count from the end. If it is empty,
    /// subcarrier n is bin n. An `fft_len` of 0 means one bin for each subcarrier.
    carrier_map(int n_subcarriers, int fft_len, const std::vector<int>& carriers);

    std::size_t n_subcarriers() const { return d_n_subcarriers; }
    std::size_t fft_len() const { return d_fft_len; }

    /// Leaves the other bins as they are.
    void to_bins(const sample* subcarriers, sample* bins) const;
    void from_bins(const sample* bins, sample* subcarriers) const;

private:
    std::size_t d_n_subcarriers;
    std::size_t d_fft_len;
    float d_scale;
    std::vector<run> d_to_bins;
    std::vector<run> d_from_bins;
};

} // namespace thpofdma::kernels
