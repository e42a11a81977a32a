#include "blocks/link/clipper.h"

#include "blocks/ports.h"

#include <atomic>

namespace gr::thpofdma
{
namespace
{

class clipper_impl : public clipper
{
public:
    explicit clipper_impl(const io_signature::sptr& antennas)
        : sync_block("clipper", antennas, antennas)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    std::uint64_t clipped() const override { return d_clipped; }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        for (std::size_t antenna = 0; antenna < input_items.size(); ++antenna) {
            const auto* in = static_cast<const float*>(input_items[antenna]);
            auto* out = static_cast<float*>(output_items[antenna]);
            std::uint32_t changed = 0;
            for (int i = 0; i < 2 * noutput_items; ++i) {
                const float value = in[i];
                const bool over = std::abs(value) > 1;
                out[i] = over ? std::copysign(1.0F, value) : value;
                changed += over ? 1 : 0;
            }
            d_clipped += changed;
        }
        return noutput_items;
    }

private:
    std::atomic<std::uint64_t> d_clipped = 0;
};

} // namespace

clipper::sptr clipper::make(int n_tx)
{
    return gnuradio::make_block_sptr<clipper_impl>(
        streams<gr_complex>("n_tx", n_tx, kernels::max_antennas));
}

} // namespace gr::thpofdma
