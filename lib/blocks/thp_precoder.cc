#include <gnuradio/thpofdma/thp_precoder.h>

#include "blocks/plan_follower.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/modem/precoder.h"

namespace gr::thpofdma
{
namespace
{

class thp_precoder_impl : public restartable<thp_precoder>
{
public:
    thp_precoder_impl(int n_subcarriers, int n_tx)
        : sync_block("thp_precoder",
                     symbol_stream(n_subcarriers, "n_tx", n_tx),
                     symbol_stream(n_subcarriers, "n_tx", n_tx)),
          d_n_subcarriers(n_subcarriers), d_n_tx(n_tx)
    {
        reserve_output(*this, 1);
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        get_tags_in_window(d_tags, 0, 0, noutput_items, plan_key());
        const std::size_t symbols = d_follower.follow(
            d_tags, nitems_read(0), noutput_items, *d_logger, [this](auto&& plan) { adopt(plan); });
        if (symbols == 0) {
            return WORK_DONE;
        }
        d_precoder->run(static_cast<const gr_complex*>(input_items[0]), d_n_tx * d_n_subcarriers,
                        static_cast<gr_complex*>(output_items[0]), symbols);
        return static_cast<int>(symbols);
    }

private:
    void adopt(const kernels::plan& plan)
    {
        require_fit("n_subcarriers", plan.n_subcarriers, d_n_subcarriers);
        require_fit("n_tx", plan.n_tx, d_n_tx);
        d_precoder = std::make_unique<kernels::precoder>(plan);
    }

    std::size_t d_n_subcarriers;
    std::size_t d_n_tx;
    std::vector<tag_t> d_tags;
    plan_follower d_follower;
    std::unique_ptr<kernels::precoder> d_precoder;
};

} // namespace

thp_precoder::sptr thp_precoder::make(int n_subcarriers, int n_tx)
{
    return gnuradio::make_block_sptr<thp_precoder_impl>(n_subcarriers, n_tx);
}

} // namespace gr::thpofdma
