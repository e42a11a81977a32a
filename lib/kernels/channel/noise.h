#pragma once

#include "kernels/sample.h"

#include <array>
#include <cstdint>
#include <random>

namespace thpofdma::kernels
{

/// Each stream number gives a sequence of its own.
std::mt19937_64 seeded_engine(std::uint64_t seed, std::uint32_t stream);

/// Complex white Gaussian noise. The sequence depends on the seed and the stream number alone,
/// not on how many samples are asked for at a time.
class gaussian_noise
{
public:
    gaussian_noise(std::uint64_t seed, std::uint32_t stream);

    /// Adds noise of power amplitude^2.
    void add_to(sample* signal, std::size_t count, float amplitude);

private:
    static constexpr std::size_t batch = 256;

    void refill();

    std::mt19937_64 d_engine;
    std::array<sample, batch> d_pool;
    std::size_t d_used = batch;
};

} // namespace thpofdma::kernels
