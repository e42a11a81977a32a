#pragma once

#include "kernels/channel/noise.h"
#include "kernels/sample.h"

#include <array>
#include <cstdint>
#include <random>
#include <vector>

namespace thpofdma::kernels
{

/// In amplitudes, radians and samples. Zero, or an empty list, leaves a flaw out.
struct radio_flaws {
    bool transmits = false;
    float full_scale = 1;
    int bits = 0;
    std::vector<sample> image;  // for each antenna, the factor of the conjugate
    std::vector<sample> offset; // for each antenna: leakage, or DC
    float evm = 0;
    float phase_rms = 0;
    double phase_memory = 0; // the correlation of one sample's phase with the next one's
    double drift = 0;        // the rms step of each antenna's phase in one sample
    float saturation = 0;
    float gain_step = 0; // the gain alternates between 1 and this
    std::uint64_t step_interval = 0;
};

/// A radio's converters, mixers and amplifiers. The output depends on the seed and the input
/// alone, not on how many samples are passed at a time.
class front_end
{
public:
    front_end(radio_flaws flaws, std::size_t n_antennas, std::uint64_t seed);

    /// In place, on `count` samples of each antenna.
    void apply(sample* const* antennas, std::size_t count);

private:
    static constexpr std::size_t tile = 256;

    struct chain {
        gaussian_noise noise;
        double drift = 0;
        std::array<sample, tile> gain{}; // oscillator, gain steps, drift and EVM in one factor
    };

    void draw_tile();
    void draw_oscillator(sample* gain);
    void draw_gain_steps(sample* gain);
    void transmit(std::size_t antenna, sample* signal, std::size_t count) const;
    void receive(std::size_t antenna, sample* signal, std::size_t count) const;
    void mix(std::size_t antenna, sample* signal, std::size_t count) const;
    void vary(std::size_t antenna, sample* signal, std::size_t count) const;

    radio_flaws d_flaws;
    bool d_varies;
    std::vector<chain> d_chains;
    std::size_t d_used = tile;

    gaussian_noise d_oscillator_noise;
    double d_phase = 0;

    std::mt19937_64 d_step_places;
    std::uint64_t d_into_interval = 0;
    std::uint64_t d_step_at = 0;
    bool d_stepped = false;
};

} // namespace thpofdma::kernels
