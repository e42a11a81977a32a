#pragma once

#include "kernels/sample.h"

#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

/// The error whose mean is the MSE: |fold(received - sent)|^2, with the period 2 sqrt(M) whether
/// or not the stream is sent folded. A part that is NaN, or too large to fold, counts as the
/// worst, M, so that it cannot spoil a total.
class folded_distance
{
public:
    /// `qam` has one size for each stream.
    explicit folded_distance(const std::vector<std::int32_t>& qam);

    /// Writes `count` squared distances. The arrays run through the streams again and again, as
    /// (symbols, streams) does, starting with `first_stream`.
    void run(const sample* received,
             const sample* sent,
             float* squares,
             std::size_t count,
             std::size_t first_stream = 0) const;

    /// `sum` plus those squares, added in order so that the result does not depend on the chunks.
    double add_to(double sum,
                  const sample* received,
                  const sample* sent,
                  std::size_t count,
                  std::size_t first_stream = 0) const;

private:
    std::size_t d_streams;
    std::vector<float> d_periods; // by stream, and on round again for the length of a vector
    std::vector<float> d_inverses;
};

} // namespace thpofdma::kernels
