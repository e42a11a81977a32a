#include <gnuradio/thpofdma/power_meter.h>

#include "blocks/ports.h"
#include "kernels/modem/error_count.h"

#include <mutex>

namespace gr::thpofdma
{
namespace
{

class power_meter_impl : public power_meter
{
public:
    power_meter_impl(int n_subcarriers, int n_tx)
        : sync_block("power_meter", symbol_stream(n_subcarriers, "n_tx", n_tx), no_streams()),
          d_symbol_size(static_cast<std::size_t>(n_subcarriers) * n_tx)
    {
    }

    double power() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_symbols > 0 ? d_energy / static_cast<double>(d_symbols) : 0.0;
    }

    void reset() override
    {
        const std::scoped_lock lock(d_mutex);
        d_energy = 0;
        d_symbols = 0;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        const auto* symbol = static_cast<const gr_complex*>(input_items[0]);
        const std::scoped_lock lock(d_mutex);
        // Summed by symbol, so that the rounding does not depend on the chunks.
        for (int i = 0; i < noutput_items; ++i, symbol += d_symbol_size) {
            d_energy += kernels::energy(symbol, d_symbol_size);
        }
        d_symbols += noutput_items;
        return noutput_items;
    }

private:
    std::size_t d_symbol_size;
    mutable std::mutex d_mutex;
    double d_energy = 0;
    std::uint64_t d_symbols = 0;
};

} // namespace

power_meter::sptr power_meter::make(int n_subcarriers, int n_tx)
{
    return gnuradio::make_block_sptr<power_meter_impl>(n_subcarriers, n_tx);
}

} // namespace gr::thpofdma
