#include <gnuradio/thpofdma/mimo_channel.h>

#include "blocks/fft_multipath.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/channel/fading.h"
#include "kernels/channel/noise.h"
#include "kernels/modem/carrier_map.h"

#include <mutex>
#include <variant>

namespace gr::thpofdma
{
namespace
{

using filter = std::variant<kernels::multipath, fft_multipath>;

void require_finite(const std::vector<gr_complex>& taps)
{
    kernels::require(kernels::all_finite(taps), "the taps hold NaN or infinity; repair them");
}

filter make_filter(kernels::tap_matrix matrix, std::size_t block_len)
{
    if (block_len == 0) {
        return kernels::multipath(std::move(matrix));
    }
    return filter(std::in_place_type<fft_multipath>, matrix, block_len);
}

class mimo_channel_impl : public restartable<mimo_channel>
{
public:
    mimo_channel_impl(const kernels::tap_matrix& matrix,
                      std::size_t n_rx,
                      std::uint64_t seed,
                      std::size_t block_len)
        : sync_block("mimo_channel", ports(matrix.n_inputs), ports(matrix.n_outputs)), d_n_rx(n_rx),
          d_length(matrix.length), d_fading(matrix, n_rx, seed),
          d_filter(make_filter(matrix, block_len)), d_amplitudes(matrix.n_outputs / n_rx),
          d_inputs(matrix.n_inputs), d_outputs(matrix.n_outputs)
    {
        for (std::uint32_t output = 0; output < matrix.n_outputs; ++output) {
            d_noise.emplace_back(seed, output);
        }
        if (block_len > 0) {
            set_output_multiple(static_cast<int>(block_len));
            reserve_output(*this, block_len);
        }
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_taps(const std::vector<gr_complex>& taps) override
    {
        kernels::require(taps.size() == d_outputs.size() * d_inputs.size() * d_length,
                         "new taps need the shape of the old ones");
        require_finite(taps);
        const std::scoped_lock lock(d_mutex);
        d_fading.set_taps(taps);
        std::visit([&](auto& paths) { paths.set_taps(taps); }, d_filter);
    }

    std::vector<gr_complex> taps() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_fading.taps();
    }

    std::array<std::size_t, 4> taps_shape() const override
    {
        return {d_amplitudes.size(), d_n_rx, d_inputs.size(), d_length};
    }

    void set_doppler(double doppler) override
    {
        kernels::require(doppler >= 0 && doppler <= 0.5,
                         "doppler must be 0 to 0.5 cycles per sample; divide a shift in Hz by the "
                         "sample rate");
        kernels::require(doppler == 0 || std::holds_alternative<kernels::multipath>(d_filter),
                         "a fading channel must filter sample by sample; give block_len = 0");
        const std::scoped_lock lock(d_mutex);
        d_fading.set_doppler(doppler);
    }

    void set_noise_power(const std::vector<double>& noise_power) override
    {
        kernels::require(noise_power.size() == 1 || noise_power.size() == d_amplitudes.size(),
                         "noise_power needs one value, or one for each user");
        for (const double power : noise_power) {
            kernels::require(power >= 0 && power < 1e70, "noise_power must be finite, 0 or more");
        }
        const std::scoped_lock lock(d_mutex);
        for (std::size_t user = 0; user < d_amplitudes.size(); ++user) {
            d_amplitudes[user] =
                static_cast<float>(std::sqrt(noise_power[user % noise_power.size()]));
        }
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        get_tags_in_window(d_tags, 0, 0, noutput_items);
        const std::scoped_lock lock(d_mutex);
        filter_samples(input_items, output_items, noutput_items);
        for (std::size_t output = 0; output < d_outputs.size(); ++output) {
            if (const float amplitude = d_amplitudes[output / d_n_rx]; amplitude > 0) {
                d_noise[output].add_to(static_cast<gr_complex*>(output_items[output]),
                                       noutput_items, amplitude);
            }
            for (const tag_t& tag : d_tags) {
                add_item_tag(output, tag);
            }
        }
        return noutput_items;
    }

private:
    void filter_samples(const gr_vector_const_void_star& inputs,
                        const gr_vector_void_star& outputs,
                        std::size_t count)
    {
        for (std::size_t done = 0; done < count;) {
            for (std::size_t input = 0; input < d_inputs.size(); ++input) {
                d_inputs[input] = static_cast<const gr_complex*>(inputs[input]) + done;
            }
            for (std::size_t output = 0; output < d_outputs.size(); ++output) {
                d_outputs[output] = static_cast<gr_complex*>(outputs[output]) + done;
            }
            const std::size_t part = std::min(count - done, d_fading.hold());
            std::visit(
                [&](auto& paths) {
                    paths.run(d_inputs.data(), d_outputs.data(), part);
                    if (d_fading.advance(part)) {
                        paths.set_taps(d_fading.taps());
                    }
                },
                d_filter);
            done += part;
        }
    }

    static io_signature::sptr ports(std::size_t count)
    {
        return io_signature::make(static_cast<int>(count), static_cast<int>(count),
                                  sizeof(gr_complex));
    }

    std::size_t d_n_rx;
    std::size_t d_length;
    mutable std::mutex d_mutex; // guards the next three against the setters
    kernels::fading d_fading;
    filter d_filter;
    std::vector<float> d_amplitudes;
    std::vector<kernels::gaussian_noise> d_noise;
    std::vector<const gr_complex*> d_inputs;
    std::vector<gr_complex*> d_outputs;
    std::vector<tag_t> d_tags;
};

} // namespace

mimo_channel::sptr mimo_channel::make(int n_users,
                                      int n_rx,
                                      int n_tx,
                                      const std::vector<gr_complex>& taps,
                                      const std::vector<double>& noise_power,
                                      std::uint64_t seed,
                                      int block_len,
                                      double doppler)
{
    using kernels::require_range;
    const std::size_t outputs = require_range("n_users", n_users, 1, kernels::max_users) *
                                require_range("n_rx", n_rx, 1, kernels::max_antennas);
    const std::size_t inputs = require_range("n_tx", n_tx, 1, kernels::max_antennas);
    const std::size_t length = taps.size() / (outputs * inputs);
    kernels::require(length > 0 && length * outputs * inputs == taps.size(),
                     "taps need the shape (n_users, n_rx, n_tx, 1 or more)");
    require_finite(taps);
    auto channel = gnuradio::make_block_sptr<mimo_channel_impl>(
        kernels::tap_matrix{outputs, inputs, length, taps}, n_rx, seed,
        require_range("block_len", block_len, 0, 2 * kernels::max_fft_len));
    channel->set_noise_power(noise_power);
    channel->set_doppler(doppler);
    return channel;
}

} // namespace gr::thpofdma
